"""The words of a workbook's first sheet."""

from __future__ import annotations

from linoplan.io.tables.layout import SHEETS, heading
from linoplan.schema import PRIORITIES, Variable

# fmt: off
STEPS = {
    "en": (
        ("How to fill in this workbook", ""),
        ("1. List", "List the periods in order of time, the parameters, the primaries (ores) and the products. The other sheets use these names."),
        ("2. Fill in", "Give stock or production with its grades, then demand and specifications. All other sheets are optional."),
        ("3. Run", "linoplan solve THIS_FILE.xlsx -o plan.nc --report report.html"),
        ("Empty cells", "An empty cell takes the default. Zero is a value: a capacity of 0 closes a terminal, and an empty one sets no limit."),
        ("(all)", "As a row's name or a column's heading, (all) gives a value to every primary, product, period or parameter. A named row or column overrides it."),
        ("Units", "Every mass is in the mass unit of the settings (kt if empty), and money is per that unit. Grades are usually in %: type 66.28 or 66.28%."),
        ("Notes and totals", "Title rows, rows or columns named Total, and columns named Notes are passed over; linoplan check lists them."),
    ),
    "pt": (
        ("Como preencher esta planilha", ""),
        ("1. Liste", "Liste os períodos em ordem cronológica, os parâmetros, os produtos primários e os produtos finais. As outras abas usam esses nomes."),
        ("2. Preencha", "Informe o estoque ou a produção com seus teores, depois a demanda e as especificações. As demais abas são opcionais."),
        ("3. Execute", "linoplan solve ESTE_ARQUIVO.xlsx -o plano.nc --report relatorio.html"),
        ("Células vazias", "Uma célula vazia assume o padrão. Zero é um valor: capacidade 0 fecha o terminal, e capacidade vazia não impõe limite."),
        ("(todos)", "Como nome de linha ou título de coluna, (todos) vale para todo produto, período ou parâmetro. Uma linha ou coluna com nome prevalece sobre ele."),
        ("Unidades", "Toda massa está na unidade de massa das configurações (kt, se vazia), e os valores monetários são por essa unidade. Teores, em geral em %: digite 66,28 ou 66,28%."),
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
    "money per period": "valor por período",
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


def _described(variable: Variable, portuguese: bool) -> str:
    default = variable.default
    shown = f"{default:g}" if isinstance(default, float) else default or ""
    if portuguese:
        unit, shown = UNITS_IN_PORTUGUESE.get(variable.unit), shown.replace("rail", "Ferroviário")
        parts = (
            MEANINGS_IN_PORTUGUESE[variable.name],
            unit and f"Unidade: {unit}",
            shown and f"Padrão: {shown}",
        )
    else:
        shown = shown or variable.derived
        parts = (
            variable.meaning,
            variable.unit and f"Unit: {variable.unit}",
            shown and f"Default: {shown}",
        )
    return ". ".join(filter(None, parts)).replace("`", "") + "."


MEANINGS_IN_PORTUGUESE = {
    "primary_family": "Família do minério; famílias nunca se misturam",
    "primary_unit": "Unidade onde é produzido",
    "primary_plant": "Instalação de tratamento que o produz",
    "primary_terminal": "Onde é carregado nos trens; vazio se não há limite de carga",
    "stock": "Massa em estoque no início",
    "stock_grade": "Teores do estoque inicial",
    "production": "Máximo que se pode produzir no período",
    "production_grade": "Teores da produção do período",
    "rail_shift": "Somado ao teor do lote quando vai para um produto ferroviário",
    "must_use": "Total exato a usar no horizonte",
    "product_family": "Família do minério; famílias nunca se misturam",
    "market": "Mercado, para relatórios e seleções",
    "transport": "Ferroviário ou Rodoviário",
    "demand": "Massa desejada; nunca é ultrapassada",
    "demand_priority": "Classe de prioridade da demanda",
    "demand_weight": "Custo de uma unidade não atendida; se vazio, vem da prioridade",
    "target": "Teor típico a buscar",
    "std_dev": "Desvio padrão da especificação",
    "tolerance": "Distância da meta aos limites, quando estes ficam vazios",
    "lower": "Limite inferior flexível; se vazio, a meta menos os desvios",
    "upper": "Limite superior flexível; se vazio, a meta mais os desvios",
    "grade_priority": "Classe de prioridade do teor",
    "grade_weight": "Custo de uma unidade de massa a um ponto da meta; se vazio, vem da prioridade",
    "port_shift": "Somado ao teor da blendagem antes de compará-la à especificação",
    "pinned_grade": "Teor obrigatório no período; substitui a meta",
    "pinned_mean_grade": "Teor médio obrigatório no horizonte, ponderado pela massa",
    "allowed": "0 proíbe o par; o par também precisa ser da mesma família",
    "terminal_capacity": "Máximo carregado para produtos ferroviários no período",
    "lower_weight": "Custo adicional abaixo do limite inferior; se vazio, o peso do teor",
    "upper_weight": "Custo adicional acima do limite superior; se vazio, o peso do teor",
    "hard_lower": "O teor nunca fica abaixo deste limite",
    "hard_upper": "O teor nunca fica acima deste limite",
    "min_delivery": "Parte da demanda que é compromisso firme",
    "min_use": "Total mínimo a usar no horizonte",
    "plant_capacity": "Máximo retirado da produção do período, somando os produtos da ITM",
    "price": "Receita por unidade entregue",
    "production_cost": "Custo da massa retirada da produção; o estoque inicial não tem custo",
    "holding_cost": "Custo entre a origem e a entrega",
    "money_weight": "Peso da margem frente às penalidades",
    "train_size": "O que vai por ferrovia no período é um número inteiro de trens deste tamanho",
    "rail_min": "Total mínimo contratado com a ferrovia no período",
    "rail_max": "Total máximo contratado com a ferrovia no período",
    "port_capacity": "Máximo carregado em navios no período",
    "ship_product": "O produto ferroviário que o navio carrega; valem sua especificação e seu preço",
    "ship_cargo": "Carregada por inteiro em um só período, além da demanda do produto",
    "ship_first_period": "Início da janela; se vazio, o primeiro período",
    "ship_last_period": "Fim da janela; se vazio, o último período",
    "ship_demurrage": "Paga por período de espera após o primeiro da janela",
    "assay_std_dev": "Incerteza do teor de cada lote; gera os riscos e não altera o plano",
    "imposed_primary": "O minério",
    "imposed_origin": "Estoque, ou o período em que o minério é produzido",
    "imposed_product": "O produto final, mesmo que o par seja proibido",
    "imposed_period": "O período da entrega",
    "imposed_mass": "A massa exata desse fluxo",
}
