"""Cases with some of their tables as a planner would type them."""

import linoplan


def typed_into(usual, folder, language="en", case=None, **tables):
    """`usual` makes the case if none is given. In a table's text, | ends a line."""
    linoplan.save(usual() if case is None else case, folder, language=language)
    for name in ("details", "detalhes"):
        (folder / f"{name}.csv").unlink(missing_ok=True)
    for name, text in tables.items():
        (folder / f"{name}.csv").write_text(text.replace("|", "\n"), "utf-8")
    return linoplan.load(folder)
