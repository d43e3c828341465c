"""What all studies share: a table, a plot, and work that goes on where it stopped."""

import abc
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

from ds_spiel.experiments.base.experiment import Experiment
from ds_spiel.experiments.display import images
from ds_spiel.experiments.display.charts import Row, add_legend, label_of
from ds_spiel.experiments.display.output import Output
from ds_spiel.experiments.display.tables import require_report, show_report
from ds_spiel.system.journal import Journal
from ds_spiel.system.stored_settings import as_data
from ds_spiel.system.workers import Workers


@dataclass(frozen=True, kw_only=True)
class Study(Experiment):
    """The first line of a study's docstring is the title of its table."""

    @abc.abstractmethod
    def rows(self, output: Output) -> list[Row]:
        """Does the work, and returns the table."""

    @abc.abstractmethod
    def draw(self, figure: Any, rows: list[Row]) -> None:
        """Plots the table on a Matplotlib figure."""

    def results(self, rows: list[Row]) -> Any:
        """Returns the table as the JSON that `run` prints."""
        return rows

    def run(self, output: Output) -> Any:
        title = (self.__doc__ or "").partition("\n")[0].rstrip(".")
        if output.workdir is not None:
            require_report(output, title)
        rows = self.rows(output)
        show_report(
            output, title, [label_of(key) for key in rows[0]], [row.values() for row in rows]
        )
        if output.workdir is not None:
            self.draw(figure := images.new_figure(9, 4.5), rows)
            figure.suptitle(title)
            add_legend(figure)
            images.save(figure, output.workdir / "plot.png")
        return self.results(rows)


class _Point(NamedTuple):
    task: Row
    figures: Row


@dataclass(frozen=True, kw_only=True)
class Survey(Study):
    """A study that is made of independent measurements, each of which is saved as it ends."""

    processes: int | None = None  # None is one for each core
    # The fields that only choose the tasks. A run may go on with other values of them.
    task_fields: ClassVar[tuple[str, ...]] = ()

    @abc.abstractmethod
    def tasks(self) -> list[Row]:
        """Returns what to measure."""

    @abc.abstractmethod
    def measure(self, task: Row) -> Row:
        """Returns figures, which must follow from the settings and the task alone."""

    def summarize(self, points: list[Row]) -> list[Row]:
        """Turns the tasks, each joined with its figures, into the table."""
        return points

    def settings(self) -> Row:
        """Returns all that the figures depend on, so that those of two runs never mix."""
        return {key: item for key, item in as_data(self).items() if key not in self.task_fields}

    def workers(self) -> Workers:
        return Workers(processes=self.processes)

    def rows(self, output: Output) -> list[Row]:
        return self.summarize(self.points(output))

    def points(self, output: Output) -> list[Row]:
        """Measures what is missing, and returns each task joined with its figures."""
        path, tasks = output.workdir and output.workdir / "points.jsonl", self.tasks()
        journal = Journal(path, "study", self.settings(), _Point)
        missing = [task for task in tasks if all(task != point.task for point in journal.entries)]
        with output.progress("Measuring") as progress:
            progress(1 - len(missing) / len(tasks))
            for point in self.workers().run(self.measure, missing):
                journal.add([_Point(*point)])
                progress(1 / len(tasks))
        by_task = {repr(sorted(task.items())): figures for task, figures in journal.entries}
        return [task | by_task[repr(sorted(task.items()))] for task in tasks]
