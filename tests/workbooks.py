"""Spreadsheets for tests, whose columns may mix text and numbers."""

import zipfile


def write_workbook(path, **sheets):
    """Write rows of cells, each in its own type, as an xlsx or ods file with nothing else in it."""
    parts = _ods(sheets) if path.suffix == ".ods" else _xlsx(sheets)
    with zipfile.ZipFile(path, "w") as file:
        for name, text in parts.items():
            file.writestr(name, text)
    return path


def _ods(sheets):
    def cell(value):
        if isinstance(value, str):
            return f'office:value-type="string"><text:p>{value}</text:p>'
        return ">" if value is None else f'office:value-type="float" office:value="{value}">'

    def row(values):
        cells = "".join(f"<table:table-cell {cell(v)}</table:table-cell>" for v in values or [None])
        return f"<table:table-row>{cells}</table:table-row>"

    tables = "".join(
        f'<table:table table:name="{name}">{"".join(map(row, rows))}</table:table>'
        for name, rows in sheets.items()
    )
    body = f"<office:body><office:spreadsheet>{tables}</office:spreadsheet></office:body>"
    return {
        "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
        "content.xml": f"<office:document-content>{body}</office:document-content>",
    }


def _xlsx(sheets):
    def cell(place, value):
        if isinstance(value, str):
            return f'<c r="{place}" t="inlineStr"><is><t>{value}</t></is></c>'
        return "" if value is None else f'<c r="{place}"><v>{value}</v></c>'

    kind = "application/vnd.openxmlformats-officedocument.spreadsheetml.worksheet+xml"
    parts, names, links = (
        {"[Content_Types].xml": f'<Types><a ContentType="{kind}"/></Types>'},
        "",
        "",
    )
    for i, (name, rows) in enumerate(sheets.items(), 1):
        names += f'<sheet name="{name}" sheetId="{i}" r:id="r{i}"/>'
        links += f'<Relationship Id="r{i}" Type="x/worksheet" Target="worksheets/sheet{i}.xml"/>'
        data = "".join(
            f'<row r="{n}">{"".join(cell(f"{c}{n}", v) for c, v in zip("ABCDEFGH", row))}</row>'
            for n, row in enumerate(rows, 1)
        )
        parts[f"xl/worksheets/sheet{i}.xml"] = (
            f"<worksheet><sheetData>{data}</sheetData></worksheet>"
        )
    parts["xl/workbook.xml"] = f"<workbook><sheets>{names}</sheets></workbook>"
    parts["xl/_rels/workbook.xml.rels"] = f"<Relationships>{links}</Relationships>"
    return parts
