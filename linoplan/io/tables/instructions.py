"""The words of a workbook's first sheet."""

from __future__ import annotations

from linoplan.io.tables.layout import SHEETS, heading, spelling
from linoplan.schema import PRIORITIES, SPELLINGS, Input

# fmt: off
STEPS = {
    "en": (
        ("How to fill in this workbook", ""),
        ("1. List", "List the periods in order of time, the parameters, the primaries (ores) and the products. The other sheets use these names."),
        ("2. Fill in", "Give stock or production with its grades, then demand and specifications. All other sheets are optional."),
        ("3. Run", "linoplan solve THIS_FILE.xlsx -o plan.nc --report report.html"),
        ("Empty cells", "An empty cell takes the default. Zero is a value: a capacity of 0 closes a terminal, and an empty one sets no limit."),
        ("(all)", "As a row's name or a column's heading, (all) gives a value to every primary, product, period or parameter. A named row or column overrides it."),
        ("Units", "Every mass is in the mass unit of the settings (kt if empty), and prices are per that unit, unless the setting Money unit says otherwise, as US$/t does. Grades are usually in %: type 66.28 or 66.28%. Shares and a confidence are always in %: 40 or 40%, not 0.4."),
        ("More inputs", "A sheet, column or item listed below that this workbook lacks may be added under that name."),
        ("Notes and totals", "Title rows, rows or columns named Total, and columns named Notes are passed over; linoplan check lists them."),
    ),
    "pt": (
        ("Como preencher esta planilha", ""),
        ("1. Liste", "Liste os períodos em ordem cronológica, os parâmetros, os produtos primários e os produtos finais. As outras abas usam esses nomes."),
        ("2. Preencha", "Informe o estoque ou a produção com seus teores, depois a demanda e as especificações. As demais abas são opcionais."),
        ("3. Execute", "linoplan solve ESTE_ARQUIVO.xlsx -o plano.nc --report relatorio.html"),
        ("Células vazias", "Uma célula vazia assume o padrão. Zero é um valor: capacidade 0 fecha o terminal, e capacidade vazia não impõe limite."),
        ("(todos)", "Como nome de linha ou título de coluna, (todos) vale para todo produto, período ou parâmetro. Uma linha ou coluna com nome prevalece sobre ele."),
        ("Unidades", "Toda massa está na unidade de massa das configurações (kt, se vazia), e os preços são por essa unidade, salvo se a configuração Unidade monetária disser outra, como R$/t. Teores, em geral em %: digite 66,28 ou 66,28%. Participações e confiança, sempre em %: 40 ou 40%, não 0,4."),
        ("Outros dados", "Uma aba, coluna ou item listado abaixo que falte nesta planilha pode ser acrescentado com esse nome."),
        ("Notas e totais", "Linhas de título, linhas ou colunas chamadas Total e colunas chamadas Observações são ignoradas; linoplan check as lista."),
    ),
}
# fmt: on

UNITS_IN_PORTUGUESE = {
    "mass": "massa",
    "grade": "teor",
    "cost per mass": "custo por massa",
    "standard deviations": "desvios padrão",
    "cost per mass and grade point": "custo por massa e ponto de teor",
    "money per mass": "valor por massa",
    "money per mass and period": "valor por massa e período",
    "money per mass and grade point": "valor por massa e ponto de teor",
    "money per period": "valor por período",
    "resource": "a do recurso",
    "resource per mass": "a do recurso, por massa",
    "cost per money": "custo por valor",
}


def instructions(language: str) -> list[tuple[str, str]]:
    """Rows of a name and a text. A row with no text is a heading."""
    portuguese = language == "pt"
    rows = list(STEPS[language])
    classes = ", ".join(f"{p.code} {p.portuguese if portuguese else p.english}" for p in PRIORITIES)
    rows.append(("Prioridades" if portuguese else "Priorities", classes))
    for sheet in SHEETS:
        if sheet.variables:
            rows += [("", ""), (sheet.name(language), "")]
            rows += [(heading(v, language), _described(v, portuguese)) for v in sheet.variables]
    return rows


def _described(variable: Input, portuguese: bool) -> str:
    default = variable.default
    shown = f"{default:g}" if isinstance(default, float) else default or ""
    if portuguese:
        unit = UNITS_IN_PORTUGUESE.get(variable.unit)
        if shown and variable.kind in SPELLINGS:
            shown = spelling(variable.kind, shown, "pt")
        parts = variable.pt[1], unit and f"Unidade: {unit}", shown and f"Padrão: {shown}"
    else:
        unit, shown = variable.unit, shown or variable.derived
        parts = variable.meaning, unit and f"Unit: {unit}", shown and f"Default: {shown}"
    return ". ".join(filter(None, parts)).replace("`", "") + "."
