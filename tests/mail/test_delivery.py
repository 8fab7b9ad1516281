import email
import email.policy
import io
import os
import shutil
import sys
import zipfile

import pytest

import asphalt_batch
from asphalt_batch import Settings, UsageError, Workspace
from asphalt_batch.mail.outbox import Outbox
from asphalt_batch.settings import EmailSettings
from tests.support.results import contents
from tests.support.workbooks import hot_mix, write
from tests.support.workspaces import drop, workspace_at

AIR, OTHER, NORTH = "air@example.org", "other@example.org", "north@example.org"
BOTH_REGIONS = hot_mix(("North", "2026-03", 1000), ("Southmoor", "2026-03", 4000))


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    workspace = workspace_at(tmp_path_factory.mktemp("published"))
    drop(workspace, "all.xlsx", BOTH_REGIONS)
    workspace.refresh("2026-03")
    return workspace.path


@pytest.fixture
def mailing(published, tmp_path):
    shutil.copytree(published, tmp_path, dirs_exist_ok=True)
    return lambda email: Workspace(tmp_path, settings=Settings(email=email))


def states(deliveries):
    return {delivery.recipient: delivery.state for delivery in deliveries}


def attached(message):
    return {
        part.get_filename(): part.get_payload(decode=True) for part in message.iter_attachments()
    }


def all_text(message):
    texts = [part.get_payload(decode=True) or b"" for part in message.walk()]
    for archive in [zipfile.ZipFile(io.BytesIO(text)) for text in texts if text[:2] == b"PK"]:
        texts += map(archive.read, archive.namelist())
    return b"".join(texts)


@pytest.mark.parametrize("security", ["starttls", "tls", "none"])
def test_mail_arrives_with_each_kind_of_security(office, post, security):
    office.start(security)
    assert states(post(office.settings(security))) == {AIR: "sent"}
    assert len(office.mail_for(AIR)) == 1
    assert bool(office.logins) == (security != "none")


def test_mail_that_was_deleted_from_the_outbox_is_not_sent(office, post, tmp_path):
    office.start()
    office.replies = {"DATA": "451 Try later"}
    post(office.settings())
    (tmp_path / "outbox/note.eml").unlink()
    office.replies = {}
    (delivery,) = post(office.settings(), new=False)
    assert (delivery.state, delivery.detail.code) == ("refused", "mail-cancelled")
    assert office.received == []


def test_an_edition_arrives_with_its_figures_and_reports(office, mailing):
    office.start()
    assert states(mailing(office.settings()).send()) == {AIR: "sent"}
    (message,) = office.mail_for(AIR)
    assert message["Subject"] == "Asphalt inventory, March 2026"
    assert message["Date"]
    assert set(attached(message)) == {"summary.xlsx", "summary.html"}
    for kind in ("plain", "html"):
        body = message.get_body([kind]).get_content()
        assert "0.0800 t" in body
        assert "<svg" not in body
        assert len(body) < 100_000


def test_xoauth2(office, post):
    office.start()
    command = [sys.executable, "-c", f"print({os.environ['ASPHALT_BATCH_SMTP_PASSWORD']!r})"]
    assert states(post(office.settings(token_command=command))) == {AIR: "sent"}
    assert office.logins == ["XOAUTH2"]


def test_a_wrong_password_stays_queued_and_is_written_nowhere(office, post, tmp_path, monkeypatch):
    office.start()
    monkeypatch.setenv("ASPHALT_BATCH_SMTP_PASSWORD", "wrong-secret")
    (delivery,) = post(office.settings())
    assert (delivery.state, delivery.detail.code) == ("owed", "mail-login-refused")
    assert "wrong-secret" not in f"{delivery} {contents(tmp_path)}"


def test_no_password_goes_to_an_untrusted_or_plain_server(office, mailing):
    office.start()
    (delivery,) = mailing(office.settings(ca_file=None)).send()
    assert (delivery.state, delivery.detail.code) == ("owed", "mail-server-untrusted")
    with pytest.raises(UsageError) as caught:
        mailing(office.settings("none", username="inventory")).send()
    assert caught.value.code == "mail-unencrypted-login"
    assert office.logins == []


@pytest.mark.parametrize(
    ("reply", "first", "second"),
    [("451 Try later", "owed", "sent"), ("554 Refused", "refused", "refused")],
)
def test_a_4xx_is_retried_and_a_5xx_about_the_mail_is_final(office, post, reply, first, second):
    office.start()
    office.replies = {"DATA": reply}
    assert states(post(office.settings())) == {AIR: first}
    office.replies = {}
    assert states(post(office.settings())) == {AIR: second}
    assert len(office.received) == (second == "sent")


def test_one_refused_recipient_does_not_hide_behind_the_others(office, post):
    office.start()
    office.replies = {OTHER: "550 No such user"}
    deliveries = post(office.settings(to=[AIR, OTHER]))
    assert states(deliveries) == {AIR: "sent", OTHER: "refused"}


def test_sending_again_goes_only_to_those_still_waiting(office, mailing):
    office.start()
    workspace, office.replies = mailing(office.settings(to=[AIR, OTHER])), {OTHER: "452 Full"}
    workspace.send()
    office.replies = {"QUIT": "421 Going down"}
    assert states(workspace.send()) == {AIR: "sent before", OTHER: "sent"}
    workspace.send(again=True)
    assert [recipients for recipients, _ in office.received] == [[AIR], [OTHER], [AIR, OTHER]]
    first, retry, again = (message["Message-ID"] for _, message in office.received)
    assert first == retry != again


def test_a_server_that_is_down_exits_1_and_the_mail_waits(office, mailing, cli, tmp_path):
    lines = (f"{key} = {value!r}" for key, value in office.settings("none", ca_file="").items())
    (tmp_path / "asphalt-batch.toml").write_text("\n".join(["[email]", *lines]))
    status, text = cli("send")
    assert (status, "could not be reached" in text) == (1, True)
    office.start("none")
    assert (cli("send").status, len(office.received)) == (0, 1)


def test_a_regional_contact_gets_nothing_of_another_region(office, mailing):
    office.start()
    mailing(office.settings(regions={"north": [NORTH]})).send()
    (regional,), (whole,) = office.mail_for(NORTH), office.mail_for(AIR)
    assert "0.0160 t" in regional.get_body(["plain"]).get_content()
    assert len(attached(regional)) == 2
    for secret in (b"Southmoor", b"0.0800"):
        assert secret in all_text(whole)
        assert secret not in all_text(regional)


def test_a_rejected_workbook_goes_back_to_its_region_once(office, mailing):
    office.start()
    workspace = mailing(office.settings(regions={"North": [NORTH]}))
    drop(workspace, "april.xlsx", hot_mix(("North", "2026-04", "lots")))
    for _ in range(2):
        workspace.process(send=True)
    ((recipients, message),) = office.received
    assert (recipients, list(attached(message))) == ([NORTH], ["april.problems.xlsx"])
    assert "Hot mix!C2" in message.get_body(["plain"]).get_content()


def test_with_no_host_mail_is_written_as_a_draft(mailing, tmp_path):
    assert states(mailing({"to": [AIR]}).send()) == {AIR: "draft"}
    (path,) = tmp_path.glob("outbox/*.eml")
    message = email.message_from_bytes(path.read_bytes(), policy=email.policy.default)
    assert (message["X-Unsent"], message["To"], len(attached(message))) == ("1", AIR, 2)


def test_a_dry_run_sends_and_writes_nothing(office, mailing, tmp_path):
    office.start()
    before = contents(tmp_path)
    deliveries = mailing(office.settings(regions={"North": [NORTH]})).send(dry_run=True)
    assert states(deliveries) == {AIR: "would send", NORTH: "would send"}
    assert (office.received, contents(tmp_path)) == ([], before)


def test_an_oversized_mail_drops_its_largest_attachment(office, mailing, tmp_path):
    office.start()
    small, large = sorted(tmp_path.glob("reports/inv*/summary.*"), key=lambda p: p.stat().st_size)
    limit = (small.stat().st_size + large.stat().st_size) * 4 / 3
    mailing(office.settings(max_megabytes=limit / 1e6)).send()
    (message,) = office.mail_for(AIR)
    assert list(attached(message)) == [small.name]
    assert str(large) in message.get_body(["plain"]).get_content()


def test_run_can_send_too(office, tmp_path):
    office.start()
    path, settings = write(tmp_path / "a.xlsx", BOTH_REGIONS), Settings(email=office.settings())
    assert asphalt_batch.run(path, tmp_path / "out", settings=settings, send=True).ok
    assert set(attached(office.mail_for(AIR)[0])) == {"summary.xlsx", "summary.html"}


def test_the_attached_page_is_the_same_without_its_script(office, mailing, tmp_path):
    office.start()
    mailing(office.settings(regions={"North": [NORTH]})).send()
    whole, regional = (attached(office.mail_for(to)[0])["summary.html"] for to in (AIR, NORTH))
    assert b"<script" not in whole + regional
    before, _, rest = (
        next(tmp_path.glob("reports/inv*/summary.html")).read_bytes().partition(b"<script>")
    )
    assert whole == before + rest.partition(b"</script>")[2]
    assert rest


def test_no_file_has_a_name_that_onedrive_forbids(office, tmp_path):
    office.start()
    seen, settings = set(), EmailSettings(**office.settings())

    def letters():  # asked for while the lock is held
        seen.update(path.name for path in tmp_path.rglob("*"))
        yield from ()

    Outbox(tmp_path, settings).send(letters())
    assert seen == {"records", "lock"}
