"""Writing saved mails: .eml, and Outlook's .msg by [MS-CFB] and [MS-OXMSG]."""

import struct
from email.message import EmailMessage

END, FREE = 0xFFFFFFFE, 0xFFFFFFFF


def eml(sender, files, subject="Figures", date=None):
    """`files` has bytes, or a mail to forward, by name. A .png file is a signature's picture."""
    mail = EmailMessage()
    mail["From"], mail["Subject"] = sender, subject
    if date:
        mail["Date"] = date
    mail.set_content("Kind regards")
    for name, content in files.items():
        if isinstance(content, EmailMessage):
            mail.add_attachment(content)
        elif name.endswith(".png"):
            mail.add_attachment(content, "image", "png", filename=name, cid="<logo>")
        else:
            mail.add_attachment(content, "application", "octet-stream", filename=name)
    return mail


def _properties(header_bytes, values):
    streams, table = {}, bytes(header_bytes)
    for number, value in values.items():
        kind, data = (0x1F, value.encode("utf-16-le")) if isinstance(value, str) else (0x102, value)
        streams[f"__substg1.0_{number:04X}{kind:04X}"] = data
        table += struct.pack("<HHIQ", kind, number, 6, len(data))
    return streams | {"__properties_version1.0": table}


def outlook(sender, files, subject="Figures", *, forwarded=False):
    """The storages of a mail, for `msg` or to forward."""
    storage = _properties(24 if forwarded else 32, {0x37: subject, 0xC1F: "/O=X", 0x5D01: sender})
    for number, (name, content) in enumerate(files.items()):
        if isinstance(content, dict):
            attachment = _properties(8, {}) | {"__substg1.0_3701000D": content}
        else:
            attachment = _properties(8, {0x3707: name, 0x3701: content})
        storage[f"__attach_version1.0_#{number:08X}"] = attachment
    return storage


def msg(root):
    """A compound file with these nested dicts as its storages. It may have up to 64 kB."""
    sectors, table, small, small_table = bytearray(512), [0xFFFFFFFD], bytearray(), []

    def allocate(data, space=sectors, chain=table, size=512):
        first, count = len(chain), -(-len(data) // size)
        space += data.ljust(count * size, b"\0")
        chain += [*range(first + 1, first + count), END] if count else []
        return first if count else END

    entries = []

    def add(name, item, sibling):
        entries.append(entry := [name, 1, sibling, FREE, 0, 0])
        number = len(entries) - 1
        if isinstance(item, dict):
            for child in sorted(item, key=lambda name: (len(name), name.upper()), reverse=True):
                entry[3] = add(child, item[child], entry[3])
        else:
            start = allocate(item) if len(item) >= 4096 else allocate(item, small, small_table, 64)
            entry[1], entry[4:] = 2, (start, len(item))
        return number

    def packed(chain):
        return struct.pack(f"<{len(chain)}I", *chain) + b"\xff" * (-len(chain) % 128 * 4)

    add("Root Entry", root, FREE)
    entries[0][1], entries[0][4:] = 5, (allocate(bytes(small)), len(small))
    directory = b"".join(
        struct.pack("<64sHBB", name.encode("utf-16-le"), 2 * len(name) + 2, kind, 1)
        + struct.pack("<3I36xIQ", FREE, *rest)
        for name, kind, *rest in entries
    )
    starts = allocate(directory), allocate(packed(small_table))
    sectors[:512] = packed(table)
    header = bytes.fromhex("d0cf11e0a1b11ae1") + struct.pack("<16x5H10x", 62, 3, 0xFFFE, 9, 6)
    small_count = len(packed(small_table)) // 512
    header += struct.pack("<9I", 1, starts[0], 0, 4096, starts[1], small_count, END, 0, 0)
    return header.ljust(512, b"\xff") + sectors
