"""Display names, in the envelope and in the headers."""

import email
import email.policy
import json

import pytest

from asphalt_batch.reporting.web import mail_content
from asphalt_batch.settings import EmailSettings

AIR, OTHER, SENDER = "air@example.org", "other@example.org", "new@example.net"
AS_WRITTEN = [
    "Air [DEQ]", "Air (DEQ)", "Air (DEQ", "DEQ: Air", "J. R. Doe Jr.", 'The "Air" desk', '5" pipe',
    "DEQ\\Air", "Ovzduší [ČHMÚ]", "大気環境課", "=?utf-8?q?a=0Ab?=", "",
]  # fmt: skip
LONG = "Air, " * 20 + "Water"
NAMES = {name: name for name in AS_WRITTEN} | {
    '"Doe, Jane"': "Doe, Jane",
    '"Müller, Jörg"': "Müller, Jörg",
    '"a \\"b\\"; <c@example.org>"': 'a "b"; <c@example.org>',
    f'"{LONG}"': LONG,
    f'"Ž{LONG}"': f"Ž{LONG}",
    "x" * 1200: "x" * 1200,
}


def parsed(path):
    return email.message_from_bytes(path.read_bytes(), policy=email.policy.default)


@pytest.mark.parametrize("written", NAMES, ids=range(len(NAMES)))
def test_any_name_reaches_its_address_in_a_valid_header(office, post, tmp_path, written):
    office.start("none")
    named = {"sender": f"{written} <{SENDER}>", "to": [f"{written} <{AIR}>", f"{written}<{OTHER}>"]}
    post(named)
    draft = parsed(tmp_path / "outbox/note.eml")
    post(office.settings("none", **named))
    filed = parsed(tmp_path / "outbox/sent/note.eml")
    (tmp_path / "outbox").rename(tmp_path / "earlier")
    office.replies = {"MAIL": "451 Later"}
    post(office.settings("none", to=["old@example.org"]))
    office.replies = {}
    post(office.settings("none", **named), new=False)
    assert (office.sender, [to for to, _ in office.received]) == (SENDER, [[AIR, OTHER]] * 2)
    for message in (draft, filed, *office.mail_for(AIR)):
        for field, addresses in (("From", [SENDER]), ("To", [AIR, OTHER])):
            (header,) = message.get_all(field)
            assert not header.defects
            assert [address.addr_spec for address in header.addresses] == addresses
            shown, name = header.addresses[0].display_name, NAMES[written]
            if len(name) > 60:  # Python's parser puts a space between encoded words
                shown, name = shown.replace(" ", ""), name.replace(" ", "")
            assert shown == name


@pytest.mark.parametrize(
    "name", ["Doe, Jane", f"{OTHER}, Air", '"a", "b"', '"a\nBcc: b"', "a\x00", "a\x0b", "a\u2028b"]
)
def test_the_settings_refuse_lists_and_control_characters(name):
    with pytest.raises(ValueError, match="one address"):
        EmailSettings(to=[f"{name} <{AIR}>"])


def test_an_address_under_two_names_gets_one_copy(office, post):
    office.start()
    assert [delivery.state for delivery in post(office.settings(to=[AIR, f"Air <{AIR}>"]))] == [
        "sent"
    ] * 2
    assert [to for to, _ in office.received] == [[AIR]]


@pytest.mark.parametrize("format_1", [False, True])
@pytest.mark.parametrize("new", [False, True])
def test_waiting_mail_takes_todays_sender_and_keeps_its_id(office, post, tmp_path, new, format_1):
    office.start()
    office.replies = {OTHER: "450 Busy"}
    post(office.settings(to=[AIR, OTHER]))
    if format_1:
        record = json.loads((path := tmp_path / "outbox/records/note.json").read_bytes())
        del record["regions"], record["else_to_all"]
        path.write_text(json.dumps(record))
    office.replies = {}
    post(office.settings(to=[AIR, OTHER], sender=SENDER), new=new)
    (first,), (second,) = office.mail_for(AIR), office.mail_for(OTHER)
    assert (office.sender, second.get_all("From")) == (SENDER, [SENDER])
    assert first["Message-ID"] == second["Message-ID"]


@pytest.mark.parametrize(
    "region", ["=?utf-8?q?a=0ABcc:_e@example.org?=", "a\r\nBcc: e@example.org", "a\u2028Bcc: e"]
)
def test_a_regions_name_in_the_subject_adds_no_header(monkeypatch, region):
    monkeypatch.setattr(mail_content, "render", lambda *_, **__: "Text")
    mail = mail_content.compose(mail_content.MailContent("", {}), {"Subject": region}, 1e6)
    headers = email.message_from_bytes(mail, policy=email.policy.default)
    assert headers.keys() == ["Subject", "MIME-Version", "Content-Type"]
