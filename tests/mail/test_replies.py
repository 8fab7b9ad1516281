"""What delivery of a server's replies means for the mail."""

import socket

import pytest

AIR, OTHER = "air@example.org", "other@example.org"
FIVE = [f"{name}@example.org" for name in "abcde"]
ABOUT_THE_ACCOUNT = [
    "554 5.2.0 STOREDRV.Submission.Exception:SendAsDeniedException.MapiExceptionSendAsDenied; No",
    "554 5.2.252 SendAsDenied; a@example.org not allowed to send as b@example.org",
    "554 5.2.2 mailbox full; STOREDRV.Submission.Exception:QuotaExceededException",
    "550 5.7.60 SMTP; Client does not have permissions",
    "550 5.1.8 Access denied, bad outbound sender",
    "550 5.4.5 Daily user sending quota exceeded.",
    "552 Hourly sending limit reached",
    "554 5.7.1 <air@example.org>: Relay access denied",
    "554 5.7.1 <air@example.org>: Recipient address rejected: Access denied",
    "553 5.7.1 <i@example.org>: Sender address rejected: not owned by user",
    "554 Message rejected: Email address is not verified.",
    "550 relay not permitted",
    "550 Not authenticated",
    "530 5.7.57 No",
]
FINAL = [
    "550 5.1.1 <air@example.org>: User unknown in relay recipient table",
    "550 <relay@example.org>: no mailbox at relay.example.org",
    "550 5.2.2 User is over quota",
    "550 5.7.1 Message rejected as spam",
    "554 5.7.0 Virus found",
    "554 5.3.4 Message too big",
    "554 5.2.0 STOREDRV.Submission.Exception:InvalidRecipientsException; No",
]


def states(deliveries):
    return [delivery.state for delivery in deliveries]


@pytest.mark.parametrize("stage", ["MAIL", AIR, "before DATA", "DATA"])
def test_a_refusal_of_the_account_stays_queued_with_its_words(office, post, stage):
    office.start("none")
    for reply in ABOUT_THE_ACCOUNT:
        office.replies = {stage: reply}
        (delivery,) = post(office.settings("none"))
        assert (delivery.state, reply in delivery.detail) == ("owed", True), reply
    office.replies = {}
    assert states(post(office.settings("none"), new=False)) == ["sent"]


@pytest.mark.parametrize(
    ("stage", "reply"),
    [("MAIL", "552 Too large"), ("DATA", "552 Too large")]
    + [(stage, reply) for stage in (AIR, "DATA") for reply in FINAL],
)
def test_a_refusal_of_the_mail_or_the_recipient_is_final(office, post, stage, reply):
    office.start("none")
    office.replies = {stage: reply}
    assert [(delivery.state, delivery.detail) for delivery in post(office.settings("none"))] == [
        ("refused", reply)
    ]


@pytest.mark.parametrize("code", [452, 552])
def test_too_many_recipients_go_in_further_transactions(office, post, code):
    office.start()
    office.most_recipients, office.too_many = 2, f"{code} 5.5.3 Too many recipients"
    assert states(post(office.settings(to=FIVE))) == ["sent"] * 5
    assert [to for to, _ in office.received] == [FIVE[:2], FIVE[2:4], FIVE[4:]]


def test_a_recipient_that_is_always_put_off_stays_queued(office, post):
    office.start()
    office.replies = {AIR: "552 Too many"}
    deliveries = post(office.settings(to=[AIR, OTHER]))
    assert [(delivery.state, delivery.detail) for delivery in deliveries] == [
        ("owed", "552 Too many"),
        ("sent", ""),
    ]


@pytest.mark.parametrize("later", [{"MAIL": "451 No"}, {"DATA": "hang up"}, {FIVE[3]: "421 Bye"}])
def test_a_later_transaction_takes_nothing_back(office, post, later):
    office.start()
    office.most_recipients, office.later = 2, later
    assert states(post(office.settings(to=FIVE))) == ["sent"] * 2 + ["owed"] * 3
    office.replies, office.later = {}, {}
    post(office.settings(to=FIVE))
    assert [name for to, _ in office.received for name in to] == FIVE


@pytest.mark.parametrize("stage", ["before DATA", "DATA"])
@pytest.mark.parametrize(("reply", "state"), [("451 Later", "owed"), ("554 No", "refused")])
def test_each_recipients_reply_outlives_a_failure_of_data(office, post, stage, reply, state):
    office.start()
    office.replies = {FIVE[0]: "550 No such user", FIVE[1]: "450 Busy", stage: reply}
    assert [
        (delivery.state, delivery.detail) for delivery in post(office.settings(to=FIVE[:3]))
    ] == [
        ("refused", "550 No such user"),
        ("owed", "450 Busy"),
        (state, reply),
    ]


def test_a_recipients_reply_outlives_the_connection(office, post):
    office.start()
    office.replies = {OTHER: "550 No such user", "DATA": "hang up"}
    assert states(post(office.settings(to=[AIR, OTHER]))) == ["owed", "refused"]


def test_only_the_final_dot_is_given_ten_minutes(office, post, monkeypatch):
    office.start("none")
    waits, settimeout = [], socket.socket.settimeout
    monkeypatch.setattr(
        socket.socket,
        "settimeout",
        lambda connection, s: waits.append(s) or settimeout(connection, s),
    )
    office.delays = {"DATA": 2.5}
    assert states(post(office.settings("none", timeout_seconds=1))) == ["sent"]
    assert (len(office.received), waits[-2:]) == (1, [600, 1])
    office.delays = {OTHER: 2.5}
    assert states(post(office.settings("none", timeout_seconds=1, to=[OTHER]))) == ["owed"]


def test_lines_that_start_with_a_dot_arrive_whole(office, post):
    office.start()
    post(office.settings())
    body = office.mail_for(AIR)[0].get_body(["plain"]).get_content()
    assert body.splitlines() == ["First", ".", ".Last"]
