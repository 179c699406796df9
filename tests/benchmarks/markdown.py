"""Tables and quantities for the report."""


def table(headings, rows):
    lines = [headings, ["---"] * len(headings), *rows]
    cells = [[str(cell).replace("|", r"\|") for cell in line] for line in lines]
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)


def duration(seconds):
    return f"{seconds:.3g} s" if seconds < 600 else f"{seconds / 60:.3g} min"


def size(memory):
    return f"{memory / 1e6:.0f} MB" if memory < 1e9 else f"{memory / 1e9:.3g} GB"


def met(reached):
    return "met" if reached else "**missed**"
