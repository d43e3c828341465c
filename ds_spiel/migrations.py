"""All that is known of what earlier releases stored. Each function gives today's form of it.

Release 1 is commit 55b57f5, and release 2 is 749e51a. Both wrote version 1 of their formats.
"""

import ast
import contextlib
import itertools
import json
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

# Settings in journals, shards, caches, checkpoints and tables.

# What version 1 left out, by class.
_OMITTED: dict[str, dict[str, Any]] = {
    "AgentConfig": {"first_round_cache": None, "margin": 0.0, "opening_resolve": False},
    "BetMenu": dict.fromkeys(["bets", "bets0", "bets1", "raises", "raises0", "raises1"])
    | {"max_raises": None},
    "RiverBuckets": {"exact_from": None},
    "Variant": {"damping": 0.0},
}


def settings_1(stored: Any, wanted: Any = None, key: str = "") -> Any:
    """Version 1 left out some defaults, and kept of a user's own part little but its name.

    Where the name fits, `wanted` gives what the file cannot tell.
    """
    holds_networks = key in ("value_function", "function", "networks", "fallback")
    if holds_networks and isinstance(stored, list) and all(isinstance(x, str) for x in stored):
        return _networks(stored, wanted)
    if isinstance(stored, list):
        others = itertools.chain(wanted if isinstance(wanted, list) else (), itertools.repeat(None))
        return [settings_1(item, hint) for item, hint in zip(stored, others, strict=False)]
    hints = wanted if isinstance(wanted, dict) else {}
    module, _, own_name = str(hints.get("class", "")).rpartition(".")
    if isinstance(stored, str) and hints.get("player") == stored:  # a factory, by its name alone
        return wanted
    if not isinstance(stored, dict):
        types = own_name, "list", "set", "ndarray", "PosixPath", "WindowsPath", "function"
        return wanted if stored and stored in types and wanted is not None else stored
    data = _OMITTED.get(stored.get("class", ""), {}) | stored
    data = {name: settings_1(item, hints.get(name), name) for name, item in data.items()}
    if module and own_name == data.get("class"):
        return wanted if "digest" in hints else hints | data | {"class": hints["class"]}
    if data.get("class") == "AgentConfig":
        cache = data["first_round_cache"] or "none"
        if isinstance(cache, str) and cache != "none":
            cache = {"class": "FirstRoundCache", "path": f"#{cache}"}
        data |= {"first_round_cache": cache, "abstraction": data["abstraction"] or "none"}
    if data.get("class") == "FullCards":  # it named HUNL's cache, which its game cannot use
        data["agent"]["first_round_cache"] = "none"
    if "game_digest" in hints:  # release 1 had none
        data.setdefault("game_digest", hints["game_digest"])
    return data


def _networks(stored: list[str], wanted: Any) -> dict[str, Any]:
    """Networks were their digests, then maybe `omitted`, then maybe their fallback as text."""
    digests = [item for item in stored if re.fullmatch("[0-9a-f]{16}", item)]
    fallback: Any = next((item for item in stored if item not in (*digests, "omitted")), None)
    with contextlib.suppress(ValueError):
        fallback = fallback and ast.literal_eval(fallback)
    hint = wanted.get("fallback") if isinstance(wanted, dict) else None
    return {
        "class": "NetworkValues",
        "weights": [f"#{digest}" for digest in digests],
        "auxiliary": "omitted" if "omitted" in stored else "always",
        "fallback": settings_1(fallback, hint, "fallback"),
    }


def recipe_1(stored: Mapping[str, Any], wanted: Any = None) -> dict[str, Any]:
    """The settings of a shard."""
    omitted = {"candidates": 1, "exploration": None, "narrowing": None}
    return dict(settings_1({**omitted, **stored}, wanted))


def first_round_1(stored: Mapping[str, Any], wanted: Any) -> dict[str, Any]:
    """The settings of a first-round cache."""
    abstraction = {"abstraction": "none"} if stored.get("abstraction", ...) is None else {}
    return dict(settings_1({**stored, **abstraction}, wanted))


def training_1(stored: Mapping[str, Any]) -> dict[str, Any]:
    """The settings of a checkpoint, of which release 1 had fewer."""
    return {
        "optimizer": "adam",
        "bfloat16": False,
        "huber_delta": 1,
        "reach_weighting": 0,
        **stored,
    }


# Gin files.

_RELEASE = re.compile(r"(?m)^((?:\w+/)*)(?:\w+\.)*AgentConfig\.release *= *(\d+|None)\b.*$")
_BINDING = re.compile(r"(?m)^((?:\w+/)*(?:\w+\.)*?(\w+)\.(\w+) *= *)(\[?['\"].*)$")
_UNITS = {
    "pct": {"%": 1},
    "share": {"%": 0.01},
    "megabytes": {"m": 1, "mb": 1, "mib": 1, "g": 1024, "gb": 1024, "gib": 1024},
}


def gin_1(text: str) -> tuple[str, dict[str, int]]:
    """Returns a gin file on as many lines, and by scope the release whose defaults it counts on."""
    is_operative = "# Parameters for run:" in text and not re.search(r"format_version \d", text)
    named = {scope.rstrip("/"): value for scope, value in _RELEASE.findall(text)}
    releases = {"": 2 if named else 1} if is_operative else {}
    releases |= {
        scope: 2 if value == "None" else int(value)
        for scope, value in named.items()
        if is_operative or value != "None"
    }
    text = re.sub(r"(?m)^(Acpc|Replay)\.gamedef *= *None\b.*$", "", _RELEASE.sub("", text))
    if re.search(r"(?m)^(Acpc|Replay)\.gamedef\b", text):
        text = re.sub(r"(?m)^(Acpc|Replay)\.game *= *None\b.*$", "", text)
        text = re.sub(
            r"(?m)^(Acpc|Replay)\.gamedef *= *(r?['\"])(?![~/]|\w:)", r"\1.game = \2./", text
        )
        text = re.sub(r"(?m)^(Acpc|Replay)\.gamedef\b", r"\1.game", text)
    text = _audited_study_gin(_grid_study_gin(text))
    # A study's scope for the networks that were trained on random situations.
    return text if is_operative else re.sub(r"\brelease_1/", "random_situations/", text), releases


# Studies that were classes, and are now gin files for a sweep: each file, and its fields' names.
_GRID_STUDIES = {
    "Gadgets": ("gadgets", {"games": "GAMES", "iterations": "ITERATIONS"}),
    "OffTree": ("off_tree", {"stacks": "STACKS", "iterations": "AgentConfig.iterations"}),
    "NetworkDepth": (
        "network_depth",
        {"depths": "DEPTHS", "trains": "TRAINS", "generate": "Sweep.before"},
    ),
}
NETWORK_DEPTH_1 = "[0-9]*_{kind}_{depth}"  # the folder of one of its networks


def experiment_1(name: str) -> str:
    """Returns the class that now does an experiment's work."""
    return "Sweep" if name in _GRID_STUDIES else "Audit" if name in _AUDITED_STUDIES else name


def _grid_study_gin(text: str) -> str:
    text = re.sub(
        r"(?m)^OffTree\.iterations *= *(\d+).*", r"\g<0>\nTRANSLATING = 'translating:\1'", text
    )
    if re.search(r"(?m)^NetworkDepth\.", text):  # it set the depth in every scope
        text = re.sub(r"(?m)^(\w+/)+Architecture\.depth *=.*", "", text)
    for name, (file, fields) in _GRID_STUDIES.items():
        for field, today in {**fields, "processes": "Sweep.processes"}.items():
            text = re.sub(rf"(?m)^{name}\.{field}\b", today, text)
        text, is_run = re.subn(rf"(?m)^run\.experiment *= *@{name}\(\)", "", text)
        text = f"include '{file}_study_v2'\n" * is_run + text
    return text


def grid_study_1(journal: str) -> Iterator[tuple[list[str], dict[str, Any]]]:
    """Yields each point of such a study's journal: the bindings of its run, and its results."""
    header, *lines = journal.splitlines() or [""]
    for line in lines:
        with contextlib.suppress(ValueError, KeyError, TypeError):  # another study's, or cut short
            study, point = json.loads(header), json.loads(line)
            bindings = {"Gadgets": _gadgets_point, "OffTree": _off_tree_point}[study["class"]]
            figure = {"exploitability": point["figures"]["exploitability_chips"]}
            yield [*bindings(study | point["task"])], figure


def _gadgets_point(task: Mapping[str, Any]) -> Iterator[str]:
    words = task["gadget"]
    start = next((one for one in ("conservative", "aggressive", "paper") if one in words), "none")
    gadget = {"max-margin": "max_margin", "unsafe": "unsafe"}.get(words, "cfr_d")
    yield f"Exploitability.game = {task['game']!r}"
    for name, value in {
        "gadget": gadget,
        "warm_start": start,
        "iterations": task["iterations"],
    }.items():
        yield f"AgentConfig.{name} = {value!r}"


def _off_tree_point(task: Mapping[str, Any]) -> Iterator[str]:
    yield "Exploitability.game = @nolimit_leduc()"
    for name, value in {"ante": 1, "abstraction": "fullgame", "stack": task["stack_chips"]}.items():
        yield f"nolimit_leduc.{name} = {value!r}"
    if "translation" in task["agent"]:
        yield f"Exploitability.agent = 'translating:{task['iterations']}'"
    yield "AgentConfig.menu = " + ("'all'" if "every size" in task["agent"] else "@BetMenu()")
    if "half a pot" in task["agent"]:
        yield "BetMenu.first = [0.5, 1, 'all_in']"
    fixed = {"depth_limit": "game", "abstraction": "none", "variant": "dcfr", "warm_start": "none"}
    for name, value in {**fixed, "iterations": task["iterations"]}.items():
        yield f"AgentConfig.{name} = {value!r}"


# Studies that the audit replaces: what it needs to be like each, and their fields' other names.
_OWN_SIZES = "Audit.responses = @own_sizes/BetMenu()\nAudit.sized_raises = None"
_AUDITED_STUDIES = {
    "QuickResolves": (
        f"Audit.streets = '2,3'\nAudit.target_pct = 0.2\n{_OWN_SIZES}",
        {"hands": "spots"},
    ),
    "TurnPlay": (
        "Audit.spots = 0\nAudit.endgames = 8\nAudit.handed_on = False\n"
        "Audit.endgame_responses = @own_sizes/BetMenu()",
        {"turns": "endgames", "responses": "endgame_responses"},
    ),
    "LeafCost": (
        "Audit.streets = '1'\nAudit.spots = 6\nAudit.least_pot = 6000\nAudit.to_the_end = True\n"
        f"Audit.target_pct = 0.1\n{_OWN_SIZES}",
        {"flops": "spots", "least_played_pot": "least_pot"},
    ),
}


def _audited_study_gin(text: str) -> str:
    text = re.sub(
        r"(?m)^(QuickResolves\.hands_solved_anew|LeafCost\.least\w+ *= *None).*", "", text
    )
    text = re.sub(
        r"(?m)^TurnPlay\.pots *= *[\[(](.+?),(.+?),? *[\])]",
        r"Audit.least_pot = \1\nAudit.most_pot = \2",
        text,
    )
    is_played = re.search("least_played_pot|played_flop_cost", text)
    text = re.sub(r"(?m)^LeafCost\.pot\b", f"Audit.{'most' if is_played else 'least'}_pot", text)
    for name, (_, fields) in _AUDITED_STUDIES.items():
        for field, today in {**fields, "agent": "config"}.items():
            text = re.sub(rf"(?m)^{name}\.{field}\b", f"Audit.{today}", text)
        text = re.sub(rf"(?m)^{name}\.", "Audit.", text)
        text, is_run = re.subn(rf"(?m)^run\.experiment *= *@{name}\(\)", "", text)
        text = f"include '{name}_v2'\n" * is_run + text
    return text


def audited_study_1(journal: str) -> dict[str, list[float]]:
    """Returns the figures in such a study's journal, in % of the pot, by what they measure."""
    header, *lines = journal.splitlines() or [""]
    found: dict[str, list[float]] = {}
    for line in lines:
        with contextlib.suppress(ValueError, KeyError, TypeError):  # another study's, or cut short
            study, point = json.loads(header), json.loads(line)
            figures, named = point["figures"], []
            if study["class"] == "QuickResolves":
                named = [(f"one re-solve: {one['street']}", one["pct"]) for one in figures["spots"]]
            elif study["class"] == "TurnPlay":
                named = [("exact, from turn on", figures["exploitability"])]
            elif study["class"] == "LeafCost":
                leaves = study["leaves"][point["task"]["leaves"]]["name"]
                named = [(f"{leaves}: flop", figures["pct"])]
            for name, percent in named:
                found.setdefault(name, []).append(percent)
    return found


def gin_words_1(
    text: str, fits: Callable[[str, str, Any], bool], read_number: Callable[[str, Any], float]
) -> str:
    """Numbers could be text, as in `'2,000'`, and choices be spelt freely, as in `'CFR plus'`.

    `fits` tells whether a class's field takes a value.
    """

    def respelt(name: str, given: Any) -> Any:
        if not isinstance(given, str):
            return [respelt(name, item) for item in given] if isinstance(given, list) else given
        with contextlib.suppress(ValueError):
            return read_number(given, _UNITS.get(name.rpartition("_")[2], {"k": 1e3, "m": 1e6}))
        word = re.sub("[ -]", "_", given.strip().lower())
        return {"true": True, "false": False}.get(word, word)

    def mended(binding: re.Match[str]) -> str:
        start, owner, name, value = binding.groups()
        with contextlib.suppress(ValueError, SyntaxError):
            given = ast.literal_eval(value)
            if not fits(owner, name, given) and fits(owner, name, today := respelt(name, given)):
                return f"{start}{today!r}"
        return binding[0]

    return _BINDING.sub(mended, text)


_MENU = {"class": "BetMenu", "first": [0.5, 1, "all_in"]}
_RANDOM = ["hunl_before_flop", "hunl_flop", "hunl_before_turn", "hunl_turn"]
_RIVER_MENU = _MENU | dict.fromkeys(["first", "second"], (0.5, 1, 2, "all_in"))
_SEARCH_2 = {
    "menu": [_MENU | {"second": [0.5, 1, 2, "all_in"]}, _MENU, _MENU, _RIVER_MENU],
    "warm_start": "conservative",
    "margin": 0.0,
    "opening_resolve": False,
}


def _trained_2(weights: list[str]) -> dict[str, Any]:
    leaves = {"class": "NetworkValues", "weights": weights}
    return _SEARCH_2 | {"value_function": leaves | {"fallback": {"class": "CheckDownValues"}}}


_CHECK_DOWN_AGENT = _SEARCH_2 | {
    "iterations": [1000, 200, 200, 1000],
    "variant": "dcfr",
    "value_function": {"class": "CheckDownValues"},
    "abstraction": {"class": "RiverBuckets"},
    "first_round_cache": "none",
}
_HUNL_AGENT_1 = _trained_2(_RANDOM) | {
    "iterations": [200, 200, 130, 500],
    "variant": ["dcfr", "dcfr", "dcfr_deep"],
    "menu": [
        _MENU | {"second": [0.5, 1, 2, "all_in"]},
        _MENU,
        _MENU | {"last_round": [1, 1]},
        _RIVER_MENU,
    ],
    "abstraction": "none",
    "first_round_cache": "none",
}
_HUNL_AGENT_2 = _trained_2([f"{name}_2" for name in _RANDOM])
_HULH_AGENT_2 = _trained_2([name.replace("hunl", "hulh") for name in _RANDOM]) | {
    "first_round_cache": {"class": "FirstRoundCache", "path": "hulh_preflop"}
}


def default_agent(release: int, networks: Sequence[str], caps: Sequence[int]) -> dict[str, Any]:
    """Returns the settings in which a release's default agent differs from today's.

    A game is known by the `networks` of today's, and by its `caps` on raises in each round.
    """
    if any(name.startswith("hunl_") for name in networks):
        if min(caps[1:]) < 255:
            return _CHECK_DOWN_AGENT
        return _HUNL_AGENT_1 if release == 1 else _HUNL_AGENT_2
    if any(name.startswith("hulh_") for name in networks):
        return _CHECK_DOWN_AGENT if release == 1 or tuple(caps) != (3, 4, 4, 4) else _HULH_AGENT_2
    return {}


def _leduc_agent_1(iterations: int, weights: str) -> str:
    return f"""include '{weights.removesuffix("_poker")}_network'
AgentConfig.iterations = [{iterations}, 5000]
AgentConfig.variant = 'dcfr'
NetworkValues.weights = '{weights}'"""


# Shipped files that are gone, and that a stored file may name. In a file of release 1, a name
# such as `hunl_paper` means its twin here.
RETIRED_GIN = {
    **{f"{file}_study_v2": f"include '{file}'" for file, _ in _GRID_STUDIES.values()},
    **{
        f"{name}_v2": f"run.experiment = @Audit()\n{bindings}"
        for name, (bindings, _) in _AUDITED_STUDIES.items()
    },
    "quick_resolves": "include 'QuickResolves_v2'",
    "turn_play": """include 'TurnPlay_v2'
Audit.seed = 2012
Audit.endgame_responses = @responses/BetMenu()""",
    "leaf_cost": """include 'LeafCost_v2'
Audit.leaves = [@network/Leaves(), @check_down/Leaves()]
include 'hunl_leaves'""",
    "played_flop_cost": """include 'leaf_cost'
Audit.leaves = [@network/Leaves(), @random_situations/Leaves()]
Audit.spots = 4
Audit.least_pot = 800
Audit.most_pot = 1800
Audit.seed = 2003
Audit.processes = 1""",
    "hunl_v1": f"""include 'paper_search'
AgentConfig.iterations = [200, 200, 130, 500]
AgentConfig.omitted_iterations = 0
AgentConfig.variant = ['dcfr', 'dcfr', 'dcfr_deep']
AgentConfig.abstraction = 'none'
AgentConfig.warm_start = 'conservative'
AgentConfig.value_function = @NetworkValues()
NetworkValues.weights = {_RANDOM}
NetworkValues.fallback = @CheckDownValues()
turn/BetMenu.last_round = [1, 1]""",
    "hunl_paper_v1": """include 'hunl_paper'
NetworkValues.weights = ['hunl_before_flop', 'hunl_flop', 'hunl_turn']""",
    "hunl_paper_v2": """include 'hunl_paper'
NetworkValues.weights = ['hunl_before_flop_2', 'hunl_flop_2', 'hunl_turn_2']""",
    "leduc_network_v1": _leduc_agent_1(1000, "leduc_poker"),
    "nolimit_leduc_network_v1": _leduc_agent_1(3000, "nolimit_leduc"),
    "hunl_leaves_v1": f"""include 'hunl_leaves'
BEFORE_TURN = 'hunl_before_turn'
network/NetworkValues.weights = {_RANDOM}""",
    "hunl_v1_match": """run.experiment = @Match()
Match.game = 'hunl'
Match.opponent = 'deepstack:hunl_v1'
Match.hands = 4000
Match.seed = 2007""",
}

# Spots.

_CONNECTORS = "|".join(f"{high}[cdhs]?{low}" for low, high in itertools.pairwise("23456789TJQKA"))


_NOT_JSON5 = re.compile(
    r"""(?P<kept>"(?:[^"\\]|\\.)*+"?|'(?:[^'\\\n]|\\.)*+'?|//.*|/\*(?s:.*?)(?:\*/|\Z))
    | (?<![\w$+-])(?P<key>[\w$+-]++)(?=\s*+:) | (?:\#|```).* | \b(?P<python>True|False|None)\b
    | [\u201c\u201e\u2018](?P<curly>[^"\u201c\u201d\u2018\u2019\n]*+(?:\u2019\w[^"\u201d\n]*+)?).?
    | :\s*+(?P<amount>[$\d][\w.%+-]*+(?:,\d[\w.%]*+(?!\s*+:))*+(?:[ ][a-zA-Z%]++)?)""",
    re.VERBOSE,
)


def spot_text_1(text: str) -> str:
    """Spot files could hold more than JSON5 does: what Python prints, and what was pasted."""

    def as_json5(token: re.Match[str]) -> str:
        if amount := token["amount"]:
            is_a_number = re.fullmatch(r"(0|[1-9]\d*)(\.\d*)?(e[-+]?\d+)?", amount)
            return token[0] if is_a_number else token[0].replace(amount, f'"{amount}"')
        words = {"True": "true", "False": "false", "None": "null"}
        bare = token["curly"] or token["key"]
        return token["kept"] or (bare and f'"{bare}"') or words.get(token["python"], "")

    return _NOT_JSON5.sub(as_json5, text)


def spot_1(fields: Mapping[str, Any], by_hand: Callable[[Any], Any]) -> dict[str, Any]:
    """In a spot of version 1, the later entry always won, and `54s+` was `54s`.

    `by_hand` spells out a range, or a lock's map, with each entry over those before it.
    """

    def plain(given: Any) -> Any:
        if isinstance(given, str):
            return re.sub(rf"(?i)\b((?:{_CONNECTORS})[cdhso]{{0,2}}) ?\+", r"\1", given)
        if isinstance(given, dict):
            return {plain(key): item for key, item in given.items()}
        return [*map(plain, given)] if isinstance(given, list) else given

    ranges = {key: by_hand(plain(fields[key])) for key in ("range0", "range1")}
    locks = fields.get("locked")
    if isinstance(locks, dict) and all(isinstance(mixes, dict) for mixes in locks.values()):
        ranges["locked"] = {line: by_hand(plain(mixes)) for line, mixes in locks.items()}
    return {**fields, **ranges}
