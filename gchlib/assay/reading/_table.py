"""Read the rows below each header with pandas, and keep those that are data."""

import csv
import os
import re
from collections import ChainMap, Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from pathlib import Path

import pandas as pd

from gchlib._progress import progress
from gchlib.assay._messages import quote, some
from gchlib.assay.reading._columns import ORIGINS, Plan, plan_columns
from gchlib.assay.reading._exports import PLAIN, TRACK, matching
from gchlib.assay.reading._files import MAX_VALUES, UNCLOSED, Sheet, list_files, open_sheets
from gchlib.assay.reading._header import SEARCHED_ROWS, Top, find_tables, read_header
from gchlib.assay.reading._log import Log, naming
from gchlib.assay.reading._names import Heading, heading, pattern_fields, times_in
from gchlib.assay.reading._numbers import NUMBER, decimal_mark
from gchlib.assay.reading._units import plain

MAX_ROWS = 2_000_000
_SAMPLE, _MOST_LABELS = 5_000, 2_000  # a column with more values in that many rows names no groups
_FIRST_SHEETS = {"sheet", "tabelle", "feuil", "hoja", "foglio", "blad", "planilha", "лист"}
_SUMMARIES = {"mean", "sd", "min", "max", "total", "totals", "sum", "average"}


@dataclass(frozen=True)
class Table:
    """A table's cells, with the rows' numbers as its index and the headings' as its columns."""

    description: str
    place: str  # for messages; empty if there is no other table
    headings: list[Heading]
    plan: Plan
    names: list[Heading]  # the columns that name a row's file, sheet, block and picture
    decimal: str
    cells: pd.DataFrame

    def column(self, column: Heading) -> pd.Series:
        """One column, under its heading."""
        return self.cells[column.index].rename(column.text)


def read_files(paths: list[Path], log: Log) -> list[Table]:
    """The tables in these files and folders, with only the rows that `where` selects."""
    files, tables, room = list_files(paths), [], MAX_ROWS
    folder = os.path.commonpath([file.absolute().parent for file in files])
    with progress("reading", len(files)) as report:
        for done, file in enumerate(files, start=1):
            name = file.absolute().relative_to(folder)
            place = str(name) * (files != paths or len(files) > 1)
            with naming(place):
                tops = find_tables(open_sheets(file, log), log)
                if not tops and (file in paths or times_in([file.stem])):
                    raise ValueError(f"found no table of numbers in the first {SEARCHED_ROWS} rows")
            log.notes += [f"Skipped {quote(str(name))}, which holds no table."] * (not tops)
            for top in tops:
                inner = " ".join(filter(None, [place, top.sheet.name * (len(tops) > 1), top.title]))
                with naming(inner):
                    tables.append(_read(top, name, len(tops) == 1, inner, room, log))
                room -= len(tables[-1].cells)
            report(done)
    if not tables:
        raise ValueError("found no table of numbers")
    for number, (_, wanted) in enumerate(log.options.where):
        tables = _where(tables, number, str(wanted), log)
    return tables


def _read(top: Top, file: Path, alone: bool, place: str, room: int, log: Log) -> Table:
    """Settle the columns' parts, and read those that have one or may name groups."""
    options, sheet, (header, after) = log.options, top.sheet, read_header(top, log)
    expression, fields = pattern_fields(options.pattern or "", bool(options.times))
    headings = header + [heading(i, text) for i, text in enumerate(fields, len(header))]
    plan = plan_columns(headings, top.layout, options)
    pictures, stored = matching(header, plan.export.picture), {h.index for h in header}
    numeric = {h.index for h in (plan.position, plan.along, *plan.values) if h}
    used = (numeric | {h.index for h in plan.times}) & stored
    sample = [*islice(sheet.rows(), after, after + _SAMPLE)]
    firsts = [{"".join(row[h.index :][:1]): n for n, row in sample[::-1]} for h in header]
    # Tools write no thousands marks, and nobody groups by points in a file of commas.
    usual = "." if sheet.separator in ", " or plan.export is not PLAIN else None
    mark = options.decimal or decimal_mark(ChainMap(*(firsts[i] for i in used)), usual)
    if sheet.separator == ";" and mark == "." and not options.decimal:
        for index in used:  # such files often group by points, so each column must prove its own
            decimal_mark(firsts[index], None)
    log.notes += ["Commas were read as decimal marks."] * (mark == ",")

    needed = {h.index for own in (plan.times, pictures, *plan.given.values()) for h in own}
    numbers = (numeric | {h.index for h in matching(header, TRACK)}) - needed
    few = [h for h in header if len(firsts[h.index]) <= _MOST_LABELS]
    labels = ({h.index for h in few if not plan.export.measures(h)} | needed) & stored - numbers
    width, rows = _checked_shape(sheet, header, after, max(used), room)
    if rows * (len(numbers) + len(labels) / 10) > MAX_VALUES:
        raise ValueError(f"the columns in use hold more than {MAX_VALUES:,} values")
    cells = pd.concat(_chunks(sheet, after, mark, width, numbers, labels))
    cells.index += after + 1
    cells = _data_rows(cells, plan.position, log).astype(dict.fromkeys(labels, "category"))

    # A workbook that was saved from a text file, or never named, is no group apart from the others.
    unnamed = sheet.name == file.stem[:31] or plain(sheet.name).removesuffix("1") in _FIRST_SHEETS
    idle = alone and unnamed and not fields and ORIGINS[2].index not in needed
    origins = file.with_suffix("").as_posix(), "" if idle else sheet.name, top.title
    for h, name in zip(ORIGINS[1:], origins, strict=True):
        cells[h.index] = pd.Series(name, cells.index, "category")
    for h in pictures:
        stack = h.name == "label" and not fields
        cells[h.index] = cells[h.index].map(partial(_picture, stack=stack))
    names = [*ORIGINS[1:], *pictures]
    if fields:
        source = _fitted(expression, [cells[h.index] for h in names])
        cells[[*range(len(header), len(headings))]] = source.str.extract(f"^{expression}$", re.I)
    return Table(sheet.description, place, headings, plan, names, mark, cells)


def _chunks(
    sheet: Sheet, after: int, mark: str, width: int, numbers: set[int], labels: set[int]
) -> Iterator[pd.DataFrame]:
    """A few rows at a time, so that other columns and repeated labels take no memory."""
    with sheet.open() as file:
        list(islice(csv.reader(file, delimiter=sheet.separator, skipinitialspace=True), after))
        for chunk in pd.read_csv(
            file,
            sep=sheet.separator,
            decimal=mark,
            names=range(width),
            dtype=dict.fromkeys(labels, object),  # as a category, 1.10 would become 1.1
            na_values=dict.fromkeys(numbers, ""),
            keep_default_na=False,
            skip_blank_lines=False,
            skipinitialspace=True,
            low_memory=False,
            chunksize=1_000_000 // width + 1,
        ):
            texts = {i: pd.Categorical.from_codes(*pd.factorize(chunk[i].values)) for i in labels}
            yield pd.DataFrame({i: texts.get(i, chunk[i]) for i in sorted(numbers | labels)})


def _checked_shape(
    sheet: Sheet, header: list[Heading], after: int, last: int, room: int
) -> tuple[int, int]:
    """The body's width and length. A cell too many or too few shifts others to a wrong heading."""
    widest, least = len(header), max((h.index + 1 for h in header if h.name), default=len(header))
    with sheet.open() as file:
        lines = filter("\n".__ne__, islice(file, after, after + MAX_ROWS + 1))
        shapes = Counter((s.count(sheet.separator), '"' in s and s.count('"') % 2) for s in lines)
    if shapes.total() > room:
        raise ValueError(f"there are more than {MAX_ROWS:,} rows; export fewer frames")
    regular = {*shapes} == {(widest - 1, 0)}  # as most files are, and splitting is slow
    for number, row in () if regular else islice(sheet.rows(), after, None):
        inner = [line for cell in row if "\n" in cell for line in cell.split("\n")[1:]]
        if any(line.count(sheet.separator) >= max(len(row) - 1, 1) for line in inner):
            raise ValueError(UNCLOSED.format(number))
        wrong = max(len(row), last + 1) < least or any(row[len(header) :])
        if wrong and any(row[1:]) and not row[0].startswith("#"):
            raise ValueError(
                f"row {number} has {len(row)} cells but the header has {len(header)}; look for a "
                "missing cell, or a separator inside a number or a name"
            )
        widest = max(widest, len(row))
    return widest, shapes.total()


def _data_rows(cells: pd.DataFrame, position: Heading, log: Log) -> pd.DataFrame:
    """The rows without blank ones, remarks, repeated headers and closing summaries."""
    x, blank, skipped = cells[position.index], [], []
    doubtful = x.isna() if x.dtype.kind in "iuf" else ~x.astype(str).str.match(r"\W?\d")
    for number, *row in cells[doubtful].itertuples():
        filled = [text for cell in row if cell == cell and (text := str(cell).strip())]
        remark = len(filled) == 1 and not re.match(NUMBER, filled[0])
        if not filled:
            blank.append(number)
        elif remark or filled[0].startswith("# ") or position.text in filled:
            skipped.append(number)
    cells = cells.drop(blank + skipped) if blank or skipped else cells
    # A summary's word stands once in its column, and a condition's name in many rows.
    while len(cells) > 1 and any(
        plain(str(cell)) in _SUMMARIES and (cells[index] == cell).sum() == 1
        for index, cell in cells.iloc[-1].items()
    ):
        skipped.append(cells.index[-1])
        cells = cells.iloc[:-1]
    if skipped:
        log.notes.append(f"Skipped remarks, summaries or headers: rows {some(sorted(skipped))}.")
    if cells.empty:
        raise ValueError("there are no rows of data below the header")
    return cells.copy(deep=False)


def _picture(name: str, stack: bool = False) -> str:
    """A picture's name without its suffix. ImageJ writes 'title:outline:slice' for a stack's."""
    name = re.sub(r"(?i)\.(tiff?|png|jpe?g|bmp|nd2|czi|lif|lsm|avi)\b|:\d{4}-[\d-]+", "", name)
    title, _, own = name.partition(":")
    timed = times_in([own]) and not re.search(r"[czt]:\d+/\d", own)  # not Bio-Formats' counters
    return title if stack and not timed else name


def _fitted(expression: str, names: list[pd.Series]) -> pd.Series:
    """The last kind of name, from file to picture, that the pattern fits in every row."""
    unfit = [[n for n in own.unique() if not re.fullmatch(expression, n, re.I)] for own in names]
    if all(unfit):
        held = some(quote(name) for own in unfit for name in own if name)
        raise ValueError(f"--pattern must fit a whole name, such as {held}")
    return [own for own, left in zip(names, unfit, strict=True) if not left][-1]


def _where(tables: list[Table], number: int, wanted: str, log: Log) -> list[Table]:
    """The rows with the wanted cell. A name may be given without its time, as messages show it."""
    held = [table.column(table.plan.given["where"][number]) for table in tables]
    cells, name = {str(cell): cell for own in held for cell in own.unique()}, quote(held[0].name)
    chosen = [cell for text, cell in cells.items() if plain(text) == plain(wanted)]
    chosen = chosen or [cell for text, cell in cells.items() if _is_wanted(text, wanted)]
    chosen = chosen or [c for c, time in times_in(cells).items() if _is_wanted(time.rest, wanted)]
    if not chosen:
        holds = some(map(quote, cells))
        raise ValueError(f"--where asks for {quote(wanted)}, but {name} holds {holds}")
    log.notes.append(f"Kept only the rows where {name} is {quote(wanted)}.")
    kept = [replace(t, cells=t.cells[c.isin(chosen)]) for t, c in zip(tables, held, strict=True)]
    return [table for table in kept if len(table.cells)]


def _is_wanted(cell: str, wanted: str) -> bool:
    with suppress(ValueError):
        return float(cell.replace(",", ".")) == float(wanted.replace(",", "."))
    pattern = ".*".join(map(re.escape, plain(_picture(wanted)).split("*")))
    return bool(re.fullmatch(rf"(.*[:/\\])?{pattern}", plain(_picture(cell))))
