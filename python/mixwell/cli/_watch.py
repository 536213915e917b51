"""`mixwell watch`."""

import argparse
import contextlib
import dataclasses
import math
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

from .._adapters.trees import from_arrays
from .._engine.verdict import Thresholds, after_burn_in, chosen_cut, examine, is_automatic
from .._run.request import Request
from .._run.run import Run
from .._stats.monitor import Monitor, MonitorResult
from .._util import render
from ..io._follow import FollowedFiles, NewDraws, ReplacedError
from ._arguments import input_options
from ._summary import document
from ._table import delimited, fitted
from ._terminal import columns, emit, is_for_a_terminal, say, say_notes, wrapped


def _push(monitor: Monitor, chain: int, draws: NewDraws) -> None:
    monitor.push(chain, draws.values, sampler=draws.sampler or None)


class _Watch:
    """Feeds a monitor from the files. When the set of chains changes, it starts again."""

    def __init__(self, args: argparse.Namespace) -> None:
        self._args, burn_in = args, args.burn_in or 0
        whole = isinstance(burn_in, int | str)
        self._automatic = is_automatic(burn_in)
        self._given_cut = burn_in if isinstance(burn_in, int) else 0
        self._options: dict[str, Any] = {
            "mode": "streaming" if args.streaming else "exact",
            "min_draws": args.min_draws,
            "rhat": args.rhat,
            "ess_bulk": args.ess,
            "ess_tail": args.ess,
            "mcse_relative": args.mcse_relative,
            "burn_in": 0 if whole else burn_in,
            "threads": args.threads,
        }
        if self._automatic and args.streaming:
            raise ValueError("--burn-in auto needs the draws, which --streaming does not keep")
        # A bad option is an error now, not when draws arrive.
        Monitor(1, 1, max_treedepth=args.max_treedepth, **self._options)
        self._restart()

    def _restart(self) -> None:
        self.run = FollowedFiles(self._args.files, Request.of(input_options(self._args)))
        self.result: MonitorResult | None = None
        self.seen: dict[tuple[str, str], int] = {}
        self._monitor: Monitor | None = None
        self._idle_check_after = 0.0
        self._estimate: int | None = None
        self._dropped = self._given_cut
        self._kept: dict[tuple[str, str], list[NewDraws]] = {}  # for the verdict, unless streaming
        self.burn_in_note = ""

    def waiting_for(self) -> str:
        states = [f"{path}: {f.state}" for path, f in self.run.followers.items() if f.state]
        if not states and len(self.seen) < self._args.awaited_chains:
            return f"waiting for {self._args.awaited_chains} chains; there are {len(self.seen)}"
        return states[0] if states else ""

    @property
    def finished(self) -> bool:
        return not self.waiting_for() and all(f.finished for f in self.run.followers.values())

    @property
    def converged(self) -> bool:
        behind = any(follower.behind for follower in self.run.followers.values())
        return bool(self.result) and not self.waiting_for() and not behind

    def step(self) -> None:
        try:
            new = self.run.poll()
        except ReplacedError as error:
            say("note", f"{error} was replaced or removed, so the check starts again")
            return self._restart()
        if self._monitor and list(new) != list(self.seen):
            self._restart()
            return self.step()
        if new:
            self._monitor = self._monitor or self._new_monitor(len(new))
            if not self._args.streaming:
                self._keep(new)
            self._feed(self._monitor, new)
            if self._automatic and self.result is not None and self.result.fresh:
                self._move_the_cut()
        return None

    def _new_monitor(self, chains: int) -> Monitor:
        limit = self._args.max_treedepth or self.run.depth_limit
        return Monitor(chains, self.run.names, max_treedepth=limit, **self._options)

    def _keep(self, new: dict[tuple[str, str], NewDraws]) -> None:
        for key, values in new.items():
            kept = self._kept.setdefault(key, [])
            if len(values) or not kept:
                kept.append(values)

    def _whole_run(self) -> Run:
        for blocks in self._kept.values():
            blocks[:] = [NewDraws.joined(blocks)]
        chains = [blocks[0].values for blocks in self._kept.values()]
        return from_arrays(chains, Request()).replace(axes="stated")

    def _move_the_cut(self) -> None:
        """Finds the burn-in again, and starts a new monitor if it grew."""
        cut, notes = chosen_cut(self._whole_run(), "auto", self._args.threads)
        if cut >= self._dropped:
            self.burn_in_note = notes[0]
        if cut > self._dropped:
            self._dropped, self.seen = cut, {}
            self._monitor = self._new_monitor(len(self._kept))
            self._feed(self._monitor, {key: blocks[0] for key, blocks in self._kept.items()})

    def _further_draws(self, result: MonitorResult) -> int | None:
        """What the verdict asks for, so that `diagnose` says the same. Unlike the monitor it knows
        unfinished chains, and faults that more draws do not mend."""
        args = self._args
        if args.streaming or not result.more_draws:
            return result.more_draws
        run = after_burn_in(self._whole_run(), args.burn_in, args.threads)
        verdict = examine(run, self.run.names, Thresholds(args.rhat, args.ess), args.threads)
        asked = max((finding.more_draws for finding in verdict.findings), default=0)
        if not asked:
            return None if verdict.status == "failed" else result.more_draws
        return max(asked, result.more_draws) if args.mcse_relative else asked

    def _report(self, result: MonitorResult) -> None:
        """Between full checks, the estimate of the last one stands."""
        if result.fresh:
            self._estimate = self._further_draws(result)
        if result.more_draws and result.summary is not None:
            result = dataclasses.replace(result, more_draws=self._estimate)
        self.result = result

    def check_the_last_draws(self) -> None:
        if self._monitor is not None and not self.converged:
            self._report(self._monitor.check(force=True))

    def _feed(self, monitor: Monitor, new: dict[tuple[str, str], NewDraws]) -> None:
        blocks = [v[max(0, self._dropped - self.seen.get(key, 0)) :] for key, v in new.items()]
        self.seen = {key: self.seen.get(key, 0) + len(values) for key, values in new.items()}
        # A backlog goes in two parts, so that it can meet a rule that needs two checks.
        cuts = [
            max(0, len(b) - (n + len(b)) // 12)
            for b, n in zip(blocks, monitor.lengths, strict=True)
        ]
        for chain, block in enumerate(blocks):
            _push(monitor, chain, block[: cuts[chain]])
        if min(cuts):
            self._report(monitor.check(force=self.finished))
        for chain, block in enumerate(blocks):
            _push(monitor, chain, block[cuts[chain] :])
        # When nothing is new, the last draws are checked too, in at most a tenth of the time.
        started = time.monotonic()
        idle = not any(map(len, blocks)) and started >= self._idle_check_after
        result = monitor.check(force=idle or self.finished)
        self._report(result)
        if result.fresh:
            self._idle_check_after = started + 10 * (time.monotonic() - started)

    def status(self) -> str:
        return render.printable(self.waiting_for()) or repr(self.result)

    def screen(self, rows: int) -> str:
        lengths = ", ".join(f"{count:,}" for count in list(self.seen.values())[:16])
        lines = [f"Draws: {lengths or 'none yet'}", self.status()]
        if self.result is not None and (table := self.result.summary) is not None:
            worst = [table.names.index(name) for name in self.result.worst]
            shown = list(dict.fromkeys([*worst, *range(min(rows, len(table)))]))[:rows]
            part = table._as_table(self._args.rhat, self._args.ess).take(shown)
            cells = part.cells(by_mcse=True)
            names = ("name", "mean", "sd", "mcse_mean", "ess_bulk", "ess_tail", "rhat")
            lines.append(fitted(part, {name: cells[name] for name in names}, columns(), hint=""))
        return "\n".join(lines)


@contextlib.contextmanager
def _display(watch: _Watch) -> Iterator[Callable[[], None]]:
    """A live table on a terminal; elsewhere a line for each full check."""
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.live import Live
        from rich.text import Text

        console = Console(stderr=True)
        with Live(
            console=console, auto_refresh=False, transient=True, redirect_stdout=False
        ) as live:
            yield lambda: live.update(
                Text(watch.screen(max(3, min(20, console.height - 8)))), refresh=True
            )
        return
    said: list[object] = [None]

    def tell() -> None:
        state = watch.waiting_for() or (watch.result is not None and watch.result.draws)
        if state != said[0]:
            said[0] = state
            say("watch", watch.status())

    yield tell


def _conclude(watch: _Watch, args: argparse.Namespace) -> None:
    result, waiting = watch.result, watch.waiting_for()
    table = None if result is None else result.summary
    if args.format == "json":
        reasons = [waiting] if waiting or result is None else result.reasons
        fields: dict[str, Any] = {"converged": watch.converged, "reasons": reasons}
        fields |= {key: getattr(result, key, None) for key in ("worst", "more_draws", "draws")}
        fields |= {key: getattr(result, key, ()) for key in ("warnings", "not_checked")}
        emit(render.json_text(fields | {"summary": table and document(table)}), args)
    elif args.format == "table":
        text, status = str(table or ""), watch.status()
        if table and is_for_a_terminal(args.output):
            whole = table._as_table(args.rhat, args.ess)
            text = fitted(whole, whole.cells(by_mcse=True), columns(), hint="Pipe it for all.")
            status = wrapped(status, columns())
        emit(f"{text}\n{status}".strip(), args)
    elif table:
        emit(delimited(table._as_table().records(), args), args)
        say("watch", watch.status())
    say_notes(() if result is None else result.notes)
    say_notes(dict.fromkeys(note for f in watch.run.followers.values() for note in f.notes))
    for path, follower in watch.run.followers.items():
        if follower.hole:
            say("note", f"{path}: {follower.hole:,} zero bytes before its text were skipped")
    if watch.burn_in_note:
        say("note", watch.burn_in_note)
    if args.burn_in is None and any(f.keeps_burn_in for f in watch.run.followers.values()):
        say("note", "these files may include their burn-in, and none was dropped: use --burn-in")


def run(args: argparse.Namespace) -> int:
    for name in ("timeout", "interval"):
        if not getattr(args, name) >= 0 or args.interval == math.inf:
            raise ValueError(f"--{name} must be a number of seconds; got {getattr(args, name)}")
    watch, deadline = _Watch(args), time.monotonic() + args.timeout
    try:
        with _display(watch) as show:
            while True:
                watch.step()
                show()
                left = deadline - time.monotonic()
                if watch.finished or left <= 0 or (args.until_converged and watch.converged):
                    break
                if not any(follower.behind for follower in watch.run.followers.values()):
                    time.sleep(min(args.interval, left))
    except KeyboardInterrupt:
        _conclude(watch, args)
        raise
    if not watch.run.names:
        raise TimeoutError(f"nothing could be read in {args.timeout:g} s ({watch.waiting_for()})")
    watch.check_the_last_draws()
    _conclude(watch, args)
    return 0 if watch.converged else 1
