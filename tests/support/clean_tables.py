"""A clean case as tables, and ways to change it."""

import csv
import re

import openpyxl
import pytest

import linoplan

CLEAN = {
    "Settings": "Item,Value\nMass unit,kt",
    "Periods": "Month\nJan\nFeb\nMar",
    "Parameters": "Parameter\nFe\nP",
    "Primaries": "Primary,Terminal,Stock,Holding cost\n(all),,,1\n"
    "Rich,T1,60\nMid,T1,40\nPoor,T2,120",
    "Stock grades": "Primary,Fe,P\nRich,66.8,0.035\nMid,64.2,0.048\nPoor,60.5,0.07",
    "Production": "Primary,Jan,Feb,Mar\nRich,50,40,50\nMid,70,71,72\nPoor,90,91,92",
    "Production grades": "Primary,Month,Fe,P\nRich,(all),66.5,0.035\nMid,(all),64,0.048\n"
    "Poor,(all),60,0.07\nPoor,Feb,61,0.06",
    "Production costs": "Primary,Jan,Feb,Mar\nRich,38,38,39\nMid,33,33,33",
    "Products": "Product,Transport\nPrem,rail\nStd,road",
    "Demand": "Product,Jan,Feb,Mar\nPrem,80,81,82\nStd,120,121,140",
    "Sales terms": "Product,Item,Jan,Feb,Mar\nPrem,Price,110,110,108\nStd,Demand priority,MC,IM,IM"
    "\nStd,Price,0,0,0",
    "Specifications": "Product,Item,Month,Fe,P\nPrem,Target,(all),65.5,\nPrem,Upper,Feb,,0.05\n"
    "Std,Lower,(all),62,",
    "Blend matrix": "Primary,Prem,Std\nRich,1,0\nPoor,0,1",
    "Terminals": "Terminal,Jan,Feb,Mar\nT1,210,190,230\nT2,100,100,110",
    "Logistics": "Item,Jan,Feb,Mar\nRail max,300,310,320",
    "Ships": "Ship,Product,Cargo,Demurrage\nS1,Prem,10,2",
    "Imposed blends": "Primary,Origin,Product,Period,Mass\nRich,stock,Prem,Jan,5",
    "Own data": "Item,Value,product\nquota,1,Prem\nquota,2,Std",
}


def cells(text):
    def typed(field):
        return float(field) if re.fullmatch(r"-?\d+(\.\d+)?", field) else field or None

    return [[typed(field) for field in row] for row in csv.reader(text.splitlines())]


def write(path, tables, change=None):
    tables = {n: cells(t) if isinstance(t, str) else t for n, t in tables.items() if t is not None}
    if path.suffix:
        book = openpyxl.Workbook()
        for name, rows in tables.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        if change:
            change(book)
        book.save(path)
        return path
    path.mkdir()
    for name, rows in tables.items():
        fields = [[f"{c:g}" if isinstance(c, float) else c for c in row] for row in rows]
        with (path / f"{name}.csv").open("w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows(fields)
    return path


def place(form, sheet, row, column):
    """Row and column count from 1."""
    if form == "case":
        return f"{sheet}.csv, line {row}, column {column}"
    return f"sheet {sheet!r}, cell {chr(64 + column)}{row}"


def edited(sheet, *pairs):
    text = CLEAN[sheet]
    for old, new in zip(pairs[::2], pairs[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    return {sheet: text}


def everywhere(old, new):
    return {name: re.sub(rf"\b{old}\b", new, text) for name, text in CLEAN.items()}


def titled(sheet, title):
    return {sheet: f'"{title}"\n{CLEAN[sheet]}'}


def cell_warnings(case):
    return [w for w in linoplan.check(case).warnings if "quota" not in w]


def refusal(load, tables):
    with pytest.raises(linoplan.InputError) as error:
        linoplan.check(load(tables))
    return str(error.value)
