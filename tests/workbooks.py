"""Workbooks in four formats, from {sheet: {(row, column): cell}}. Rows and columns count from 0."""

import io
import itertools
import struct
import zipfile

import xlsxwriter

STYLED, NO_TEXT, FORMULA = object(), object(), object()  # the last two give "" and "sum"


def table(rows, top=0, left=0):
    return {(top + r, left + c): cell for r, row in enumerate(rows) for c, cell in enumerate(row)}


def by_row(cells):
    for row, found in itertools.groupby(sorted(cells), key=lambda place: place[0]):
        yield row, [(place[1], cells[place]) for place in found]


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def xlsx(sheets):
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer) as book:
        bold = book.add_format({"bold": True})
        for name, cells in sheets.items():
            sheet = book.add_worksheet(name)
            for place, cell in cells.items():
                if cell is STYLED:
                    sheet.write_blank(*place, None, bold)
                elif cell in (NO_TEXT, FORMULA):
                    sheet.write_formula(*place, "=T(A1)", None, "sum" * (cell is FORMULA))
                else:
                    sheet.write(*place, cell)
    return buffer.getvalue()


def ods(sheets):
    def stored(cell):
        if cell is STYLED:
            return '<table:table-cell table:style-name="bold"/>'
        if isinstance(cell, int | float):
            return f'<table:table-cell office:value-type="float" office:value="{cell}"/>'
        formula = "" if isinstance(cell, str) else ' table:formula="of:=T([.A1])"'
        text = {NO_TEXT: "", FORMULA: "sum"}.get(cell, cell)
        return (
            f'<table:table-cell{formula} office:value-type="string"><text:p>{text}</text:p>'
            "</table:table-cell>"
        )

    xml = []
    for name, cells in sheets.items():
        xml.append(f'<table:table table:name="{name}">')
        above = -1
        for row, found in by_row(cells):
            if gap := row - above - 1:
                xml.append(f'<table:table-row table:number-rows-repeated="{gap}">')
                xml.append("<table:table-cell/></table:table-row>")
            xml.append("<table:table-row>")
            above, before = row, -1
            for column, cell in found:
                if gap := column - before - 1:
                    xml.append(f'<table:table-cell table:number-columns-repeated="{gap}"/>')
                xml.append(stored(cell))
                before = column
            xml.append("</table:table-row>")
        xml.append("</table:table>")
    spaces = " ".join(
        f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"'
        for n in ("office", "table", "text")
    )
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest/>",
            "content.xml": f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f"{''.join(xml)}</office:spreadsheet></office:body></office:document-content>",
        }
    )


def xlsb(sheets):
    def record(kind, content=b""):
        def number(n):
            return bytes([n]) if n < 128 else bytes([n & 127 | 128, n >> 7])

        return number(kind) + number(len(content)) + content

    def text(words):
        return struct.pack("<I", len(words)) + words.encode("utf-16-le")

    def stored(column, cell):
        place = struct.pack("<II", column, 0)
        if cell is STYLED:
            return record(1, place)
        if cell in (NO_TEXT, FORMULA):
            return record(8, place + text("sum" * (cell is FORMULA)) + bytes(10))
        if isinstance(cell, str):
            return record(6, place + text(cell))
        return record(5, place + struct.pack("<d", cell))

    members, listed, links = {"[Content_Types].xml": "<Types/>"}, b"", ""
    for n, (name, cells) in enumerate(sheets.items(), start=1):
        rows = b"".join(
            record(0, struct.pack("<I13x", row)) + b"".join(stored(*each) for each in found)
            for row, found in by_row(cells)
        )
        opening = record(129) + record(148, bytes(16)) + record(145)
        members[f"xl/worksheets/sheet{n}.bin"] = opening + rows + record(146) + record(130)
        listed += record(156, struct.pack("<II", 0, n) + text(f"rId{n}") + text(name))
        links += f'<Relationship Id="rId{n}" Target="worksheets/sheet{n}.bin"/>'
    members["xl/workbook.bin"] = record(131) + record(143) + listed + record(144) + record(132)
    members["xl/_rels/workbook.bin.rels"] = f"<Relationships>{links}</Relationships>"
    return zipped(members)


def xls(sheets):
    def record(kind, content=b""):
        return struct.pack("<HH", kind, len(content)) + content

    def text(words, length="<H"):
        return struct.pack(length, len(words)) + b"\x01" + words.encode("utf-16-le")

    def stored(row, column, cell):
        place = struct.pack("<HHH", row, column, 0)
        if cell is STYLED:
            return record(0x201, place)
        if cell in (NO_TEXT, FORMULA):
            result = struct.pack("<B5xH6xHBH", 3 * (cell is NO_TEXT), 0xFFFF, 3, 0x1E, 1)
            return record(6, place + result) + record(0x207, text("sum")) * (cell is FORMULA)
        if isinstance(cell, str):
            return record(0x204, place + text(cell))
        return record(0x203, place + struct.pack("<d", cell))

    def part(kind, records):
        return record(0x809, struct.pack("<HH12x", 0x600, kind)) + b"".join(records) + record(10)

    def opening(starts):
        listed = zip(starts, sheets, strict=False)
        return part(5, [record(0x85, struct.pack("<I2x", s) + text(n, "B")) for s, n in listed])

    size = record(0x200, struct.pack("<IIHH2x", 0, 65536, 0, 256))
    parts = [
        part(16, [size, *(stored(*place, cells[place]) for place in sorted(cells))])
        for cells in sheets.values()
    ]
    starts = itertools.accumulate(map(len, parts), initial=len(opening(itertools.repeat(0))))
    return compound(opening(starts) + b"".join(parts))


def compound(stream):
    """Sector 0 links the sectors, 1 is the directory and 2 links the pieces of a short stream."""

    def links(*first, start, count):
        chain = [*first, *range(start + 1, start + count), -2]
        return struct.pack("<128i", *chain, *[-1] * (128 - len(chain)))

    def entry(name, kind, child, start, size):
        name = f"{name}\0".encode("utf-16-le")
        return struct.pack("<64sHBB3i36xiQ", name, len(name), kind, 1, -1, -1, child, start, size)

    short, body = len(stream) < 4096, stream + bytes(-len(stream) % 512)
    header = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + struct.pack(
        "<16x5H6x118i", 62, 3, 0xFFFE, 9, 6, 0, 1, 1, 0, 4096, 2, 1, -2, 0, 0, *[-1] * 108
    )
    root = entry("Root Entry", 5, 1, 3 if short else -2, len(body) * short)
    directory = root + entry("Workbook", 2, -1, 0 if short else 3, len(stream)) + bytes(256)
    sectors = links(-3, -2, -2, start=3, count=len(body) // 512)
    return header + sectors + directory + links(start=0, count=len(body) // 64 * short) + body


WRITERS = {"xlsx": xlsx, "ods": ods, "xlsb": xlsb, "xls": xls}
