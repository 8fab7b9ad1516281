"""Saved mails in the inbox: their workbooks, their senders, and who hears of a rejection."""

import io
import zipfile
from itertools import count

import pytest

import asphalt_batch
from asphalt_batch.workspace import inbox, mail_origins
from asphalt_batch.workspace.store.opening import opened
from tests.support.layout_workbooks import LayoutForm
from tests.support.mails import eml, msg, outlook
from tests.support.workbooks import hot_mix, write
from tests.support.workspaces import enrol, tonnes_counted, workspace_at

NORTH, SOUTH, OFFICE = "north@example.org", "south@example.org", "office@example.org"
CONTACTS = {"Region": "North", "Contacts": f"Ann <{NORTH}>"}, {"Region": "South", "Contacts": SOUTH}


@pytest.fixture
def office(tmp_path):
    workspace = workspace_at(tmp_path / "w", f'[email]\nsender = "{OFFICE}"\nto = ["{OFFICE}"]')
    enrol(workspace, *CONTACTS)
    return workspace


@pytest.fixture
def book(tmp_path):
    return lambda sheets: write(tmp_path / "book.xlsx", sheets).read_bytes()


def save(workspace, name, mail):
    (path := workspace.path / "inbox" / name).write_bytes(bytes(mail))
    return path


def ledger(workspace):
    with opened(workspace.path / "store", to_write=False) as store:
        return list(store.submissions.values())


def zipped(name, content):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr(name, content)
    return buffer.getvalue()


@pytest.mark.parametrize("kind", ["eml", "msg", "zip", "forwarded eml", "forwarded msg"])
def test_a_mails_workbook_counts_and_the_mail_is_kept(office, book, kind):
    files = {"../Mär.xlsx": book(hot_mix(("North", "2025-03", 70)))}
    content = {
        "eml": eml("Ann <North@example.org>", files | {"logo.png": b"x"}),
        "msg": msg(outlook(NORTH, files)),
        "zip": eml(NORTH, {"a.zip": zipped(*files, *files.values())}),
        "forwarded eml": eml(OFFICE, {"": eml(NORTH, files)}, "FW"),
        "forwarded msg": msg(outlook(OFFICE, {"": outlook(NORTH, files, forwarded=True)}, "FW")),
    }[kind]
    path = save(office, "a.msg" if "msg" in kind else "a.eml", content)
    content = path.read_bytes()
    assert asphalt_batch.compute(path).total_kg["NMVOC"] == pytest.approx(70 * 0.016)
    processed = office.process()
    assert processed.notices == [f"Unpacked 1 workbook from {path.name}."]
    assert NORTH in processed.receipts[0].text
    assert tonnes_counted(office) == [("North", "2025-03", 70)]
    (entry,) = ledger(office)
    assert (entry.name, entry.mail_sender, entry.mail_subject) == ("Mär.xlsx", NORTH, "Figures")
    assert (office.path / "store/originals" / entry.mail_original).read_bytes() == content
    assert not list(path.parent.iterdir())


def test_a_mail_that_gives_no_whole_workbook_stays_and_is_named(office, book):
    files = {"a.xlsx": book(hot_mix(("North", "2025-03", 70)))}
    save(office, "cut.eml", bytes(eml(NORTH, files))[:-900])
    save(office, "cut.msg", msg(outlook(NORTH, files))[:-900])
    save(office, "scan.eml", eml(NORTH, {"scan.pdf": b"x", "logo.png": b"x"}))
    processed = office.process()
    assert (len(processed.failures), processed.receipts) == (3, [])
    assert "Other attachments: scan.pdf." in processed.failures[-1]
    assert [file.name for file in office.status().outstanding] == ["cut.eml", "cut.msg", "scan.eml"]


def test_mails_count_in_the_order_in_which_they_were_sent(office, book):
    for name, day, tonnes in (("a.eml", 9, 75), ("b.eml", 2, 70)):
        files = {"north.xlsx": book(hot_mix(("North", "2025-03", tonnes)))}
        save(office, name, eml(NORTH, files, date=f"{day} Apr 2025 10:00 +0000"))
    office.process()
    assert tonnes_counted(office) == [("North", "2025-03", 75)]


def teach(office, book, region):
    form = book({"Werk": [["Monat", "Menge"], ["2025-01", 11]]})
    save(office, "a.eml", eml(NORTH, {"werk.xlsx": form}))
    office.process()
    path = office.path / "rejected/werk.layout.xlsx"
    layout = LayoutForm(path)
    columns, values = {"A": "Period", "B": "Amount"}, {"Region": region, "Unit": "t"}
    layout.page().fill("Hot mix", rows={1: "Header"}, columns=columns, values=values)
    layout.save(office.path / "inbox" / path.name)
    assert office.process().ok
    return book({"Werk": [["Monat", "Menge"], ["2025-02", 23]]})


@pytest.mark.slow
def test_the_sender_gives_a_layout_its_region_for_good(office, book):
    form = teach(office, book, ("North", "sender"))
    save(office, "b.eml", eml(SOUTH, {"werk.xlsx": form}))
    save(office, "c.eml", eml(SOUTH, {"North.xlsx": form}))
    save(office, "d.eml", eml("nobody@example.org", {"werk.xlsx": form}))
    receipts = office.refresh("2025-02").receipts
    assert [receipt.status for receipt in receipts] == ["accepted", "rejected", "rejected"]
    enrol(office, {"Region": "North", "Contacts": SOUTH}, {"Region": "South"})
    assert office.verify("2025-02").ok
    assert "mail's sender" in office.explain(receipts[0].id, "Werk", 2)
    office.reread(receipts[0].id)
    assert ledger(office)[-1].mail_sender == SOUTH
    assert tonnes_counted(office) == [("North", "2025-01", 11), ("South", "2025-02", 23)]


def test_one_regions_layout_does_not_take_anothers_mail(office, book):
    save(office, "b.eml", eml(SOUTH, {"werk.xlsx": teach(office, book, "North")}))
    processed = office.process(dry_run=True)
    assert "sender reports for South" in processed.receipts[0].text
    assert not [mail for mail in processed.mail if NORTH in mail.recipient]
    assert tonnes_counted(office) == [("North", "2025-01", 11)]


@pytest.mark.parametrize(
    ("sender", "regions", "recipients"),
    [
        (SOUTH, [None], [OFFICE, SOUTH]),
        (SOUTH, ["North", None], [OFFICE]),
        (SOUTH, ["North"], [f"Ann <{NORTH}>"]),
        ("nobody@example.org", [None], [OFFICE]),
    ],
)
def test_who_hears_of_a_rejection(office, book, sender, regions, recipients):
    rows = [(region, "2025-03", -5) for region in regions]
    save(office, "a.eml", eml(sender, {"a.xlsx": book(hot_mix(*rows))}))
    assert sorted(mail.recipient for mail in office.process(send=True).mail) == recipients
    for draft in (office.path / "outbox").rglob("*-sender*.eml"):
        assert b"filename=" not in draft.read_bytes()


def test_a_mail_that_is_open_elsewhere_counts_once_it_is_closed(office, book, monkeypatch):
    def refuse(path):
        raise PermissionError

    save(office, "a.eml", eml(NORTH, {"a.xlsx": book(hot_mix(("North", "2025-03", 70)))}))
    with monkeypatch.context() as patch:
        patch.setattr(inbox, "remove", refuse)
        assert "Close it" in office.process().failures[0]
    office.process()
    assert [entry.status for entry in ledger(office)] == ["accepted"]


@pytest.mark.parametrize("last", range(1, 8))
def test_an_interruption_loses_and_doubles_nothing(office, book, monkeypatch, last):
    for region, sender, tonnes in (("North", NORTH, 70), ("South", SOUTH, 9)):
        files = {"a.xlsx": book(hot_mix((region, "2025-03", tonnes)))}
        save(office, f"{region}.eml", eml(sender, files))
    steps = count(1)

    def interrupting(action):
        def act(*arguments):
            if next(steps) == last:
                raise KeyboardInterrupt
            action(*arguments)

        return act

    with monkeypatch.context() as patch:
        for module, name in (
            (inbox, "write_whole"),
            (inbox, "remove"),
            (mail_origins, "write_whole"),
        ):
            patch.setattr(module, name, interrupting(getattr(module, name)))
        with pytest.raises(KeyboardInterrupt):
            office.process()
    office.process()
    assert [(entry.status, entry.mail_sender) for entry in ledger(office)] == [
        ("accepted", NORTH),
        ("accepted", SOUTH),
    ]
