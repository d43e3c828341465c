"""`ds-spiel acpc`."""

from dataclasses import dataclass
from typing import Any

from ds_spiel.errors import ConfigError
from ds_spiel.experiments.base.experiment import flag
from ds_spiel.experiments.base.remote_match import RemoteMatch
from ds_spiel.experiments.base.seating import LOG_HELP, HandLog, holdem_game
from ds_spiel.experiments.display.output import Output
from ds_spiel.games.holdem.arenas import logs
from ds_spiel.games.holdem.arenas.client import DealerWire
from ds_spiel.games.holdem.arenas.remote import RemoteHand


@dataclass(frozen=True, kw_only=True)
class Acpc(RemoteMatch):
    """Plays at an ACPC dealer (protocol 2.0.0), until the dealer hangs up.

    The game is HUNL unless a flag says otherwise. Each hand is logged as soon as it ends.
    """

    host: str | None = flag(None, "The dealer's host.", positional="HOST")
    port: int | None = flag(None, "The port of this seat.", positional="PORT")
    game: str | None = flag(None, "A universal_poker game string or game file. Default: hunl.")
    log: str | None = flag(None, LOG_HELP)

    def agents_game(self) -> str:
        return self.game or "hunl"

    def run(self, output: Output) -> dict[str, Any]:
        if self.host is None or self.port is None or not 0 < self.port < 2**16:
            raise ConfigError(
                "give the dealer's host and port, as in ds-spiel acpc localhost 18791"
            )
        game = holdem_game(name := self.agents_game())
        player, log = self._player(game), HandLog(self.log, output, logs.log_header(name))
        hands: list[RemoteHand] = []
        with self._logging(game, hands, log, output) as add, output.progress("Playing"):
            for hand in player.play([DealerWire(self.host, self.port, game.rules)]):
                add(hand)
        return self._report(player, hands, log, output)
