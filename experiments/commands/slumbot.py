"""`ds-spiel slumbot`."""

import contextlib
import getpass
import itertools
import os
import sys
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar

from annotated_types import Le

from ds_spiel.errors import ConfigError, ProtocolError
from ds_spiel.experiments.base.experiment import flag
from ds_spiel.experiments.base.remote_match import RemoteMatch
from ds_spiel.experiments.base.seating import HandLog, hunl_game
from ds_spiel.experiments.display.output import Output
from ds_spiel.games.holdem.arenas import logs, slumbot_api
from ds_spiel.games.holdem.arenas.ledger import Ledger
from ds_spiel.games.holdem.arenas.remote import RemoteHand, RemotePlayer
from ds_spiel.games.holdem.arenas.slumbot import Account, SlumbotWire
from ds_spiel.games.holdem.tree.game import HoldemGame
from ds_spiel.system import files
from ds_spiel.system.validation import Count, NonNegative, Positive

_MOST_TABLES = 16


def base_url(given: str | None) -> str:
    """Returns the address from the flag, or else the environment, or else the public one."""
    default = os.environ.get("SLUMBOT_URL", slumbot_api.PUBLIC_URL)
    return slumbot_api.checked_url(default if given is None else given)


@dataclass(frozen=True, kw_only=True)
class Slumbot(RemoteMatch):
    """Plays HUNL against Slumbot, over its web API.

    It needs --workdir, from which a stopped match goes on. A move is never sent twice, and a hand
    whose end is unknown is reported apart. This client has been tested only against a mock.
    """

    hands: Count = flag(1000, "How many to finish. Fix this beforehand, or the intervals mislead.")
    url: str | None = flag(
        None, f"The base of the API. Default: $SLUMBOT_URL, or {slumbot_api.PUBLIC_URL}."
    )
    username: str | None = flag(
        None, "Log in. The password comes from $SLUMBOT_PASSWORD, or else from a prompt."
    )
    tables: Annotated[Count, Le(_MOST_TABLES)] = flag(
        1, f"Hands at once, up to {_MOST_TABLES}. It thinks while others wait."
    )
    timeout: Annotated[Positive, Le(86_400)] = flag(60.0, "The seconds to wait for a reply.")
    attempts: Count = flag(
        8, "Stop after so many failures at a table with no hand finished between."
    )
    first_wait: NonNegative = flag(
        1.0, "The seconds to wait after a failure. Each further one doubles it."
    )

    opponent: ClassVar = "slumbot"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.url is not None:
            base_url(self.url)  # before the settings are saved, with any password in it

    def agents_game(self) -> str:
        return "hunl"

    def run(self, output: Output) -> dict[str, Any]:
        if output.workdir is None:
            raise ConfigError("give a folder for the hands, as in --workdir=slumbot")
        url, game = base_url(self.url), hunl_game()
        ledger = Ledger(output.workdir / "hands.jsonl", self._settings(url, game), game.rules)
        account, player = self._account(url), self._player(game)
        hands = _earlier_hands(ledger, player)
        # The journal is the record: a kill may have come between it and the log.
        path, entries = output.workdir / "hands.log", map(self._log_entry, hands)
        text = logs.log_header("hunl") + "".join(f"{one}\n" for one in entries)
        files.require_replaceable(path, lambda one: logs.holds_no_more(one, text))
        files.write_whole(path, text)
        log = HandLog(str(path), output, header="")

        numbers = itertools.count(hands[-1].number + 1 if hands else 0)
        wires = [SlumbotWire(account, game.rules, numbers, output.note) for _ in range(self.tables)]
        done = sum(hand.is_finished for hand in hands)
        with self._logging(game, hands, log, output) as add, output.progress("Playing") as progress:
            progress(min(done / self.hands, 1))
            try:
                for hand in player.play(wires, self.hands - done, ledger.keep):
                    add(hand)
                    progress(hand.is_finished / self.hands)
            except ProtocolError as error:
                raise ProtocolError(f"{error}{_what_is_kept(hands)}") from None
        return self._report(player, hands, log, output)

    def _account(self, url: str) -> Account:
        if self.username and not slumbot_api.is_private(url):
            raise ConfigError("a password is sent only to an https address, or to this machine")
        return Account(
            url=url,
            timeout=self.timeout,
            attempts=self.attempts,
            first_wait=self.first_wait,
            username=self.username,
            password=_password(self.username) if self.username else None,
        )

    def _settings(self, url: str, game: HoldemGame) -> dict[str, Any]:
        """Returns what must not change within a match, with an agent's defaults spelt out."""
        return {
            "game": "hunl",
            "url": url,
            "agent": self.player(self.agent).stored(game),
            "seconds_per_hand": self.seconds_per_hand,
        }


def _earlier_hands(ledger: Ledger, player: RemotePlayer) -> list[RemoteHand]:
    """Returns the journal's hands, having scored any that ended just before a stop."""
    hands = ledger.hands()
    for index, hand in enumerate(hands):
        if hand.is_finished and hand.adjusted is None:
            hands[index] = player.scored(hand)
            ledger.keep(hands[index])
    return hands


def _what_is_kept(hands: list[RemoteHand]) -> str:
    finished = sum(hand.is_finished for hand in hands)
    counts = f"{finished:,} finished hands and {len(hands) - finished:,} of unknown end"
    return f"; {counts} are kept, and the same command goes on" if hands else ""


def _password(username: str) -> str:
    password = os.environ.get("SLUMBOT_PASSWORD", "")
    if not password and sys.stdin.isatty():
        with contextlib.suppress(EOFError):
            password = getpass.getpass(f"Slumbot's password for {username}: ")
    if not password:
        raise ConfigError("--username needs a password: set SLUMBOT_PASSWORD, or use a terminal")
    return password
