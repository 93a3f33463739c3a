"""Progress, tables and warnings in the terminal."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

_COLOURS = {"info": "cyan", "warning": "yellow", "error": "bold red"}


def printable(text: str) -> str:
    """Text from a bag must not steer the terminal."""
    return "".join(each if each.isprintable() else repr(each)[1:-1] for each in text)


def say(text: str) -> None:
    Console(soft_wrap=True).print(Text(printable(text)))


def remark(level: str, text: str, stderr: bool = True) -> None:
    line = Text.assemble((f"{level}: ", _COLOURS[level]), printable(text))
    Console(stderr=stderr, soft_wrap=True).print(line)


def show_table(rows: Sequence[dict[str, str]], left: int = 1) -> None:
    """The columns are the rows' keys. The first `left` hold words, and the others numbers."""
    columns = list(dict.fromkeys(name for row in rows for name in row))
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for index, name in enumerate(columns):
        table.add_column(Text(printable(name)), justify="left" if index < left else "right", overflow="fold")
    for row in rows:
        table.add_row(*(Text(printable(row.get(name, ""))) for name in columns))
    console = Console()
    if not console.is_terminal:
        console.width = 160
    if rows:
        console.print(table)
        console.print()


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[..., None]]:
    """Give a function that takes the share done and, if wanted, a new title. Only a terminal shows it."""
    console = Console(stderr=True)
    if not console.is_terminal:
        yield lambda share, title=None: None
        return
    from rich.progress import Progress

    with Progress(console=console, transient=True, refresh_per_second=4) as bar:
        task = bar.add_task(title, total=1)
        yield lambda share, title=None: bar.update(task, completed=share, description=title)
