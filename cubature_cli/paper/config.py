"""Read a config file, lay other settings over it, and bind its parameters to make an experiment.

Formulas stay text until that last step, since a flag may change a parameter or supply one.
"""

import contextlib
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cache
from pathlib import Path
from typing import Any

from ..base.errors import InputError, about, quoted, unknown
from ..base.limits import items, size
from ..base.spelling import in_force, setting, spelled
from ..functions.parameters import Bindings, Parameters, Point, read_parameters
from ..functions.terms import Term
from ..integrator.domain import Domain
from ..integrator.named import PAPER_FUNCTIONS, Named, read_weight
from ..integrator.problem import read_feature_size
from ..integrator.statement import Setup, Statement
from ..rules.methods import method_names
from .exact import ExactValue
from .experiment import Experiment

_DOMAIN_KEYS = tuple(each.name for each in fields(Domain))
_KEYS = (
    "name",
    "weight",
    "functions",
    "parameters",
    "methods",
    "N",
    "M",
    "K",
    "N1",
    *_DOMAIN_KEYS,
    "feature_size",
)
_OTHER_SPELLINGS = {"centre": "center", "params": "parameters", "param": "parameters"}
_SAFE_NAME = re.compile(r"[^\x00-\x1f/\\:*?\"<>|]{1,100}")


_Entry = tuple[Term, ExactValue | None]


@dataclass(frozen=True)
class Config:
    """`outline` has the name, the methods and the sizes: all of an experiment that takes no parameter."""

    outline: Experiment = Experiment()  # noqa: RUF009
    statement: Statement = field(default_factory=Statement)
    exact: Mapping[str, ExactValue] = field(default_factory=dict)  # by the function's name
    feature_size: float | None = None
    given: frozenset[str] = frozenset()  # the keys that its file has
    path: Path | None = None
    as_read: "Config | None" = None  # what that file says by itself

    def experiment(self) -> Experiment:
        """Of a config that has no scan."""
        with self.naming_file():
            return self._bound(())

    def _bound(self, point: Point) -> Experiment:
        statement = self.statement
        setup = statement.setup(point)
        functions = tuple(self.function(term, setup, point) for term in statement.functions)
        return replace(
            self.outline, setup=setup, functions=functions, params=statement.parameters.numbers(point)
        )

    def function(self, term: Term, setup: Setup, point: Point) -> Named:
        function = self.statement.function(term, setup, point)
        if term.name not in self.exact:
            return function
        return replace(function, exact=self.exact[term.name].at(term, self.statement, setup, point))

    def notes(self) -> tuple[str, ...]:
        """A parameter of a function that was not chosen, or of an exact value, still has its use."""
        statement, exact = (self.as_read or self).statement, (self.as_read or self).exact
        own = {word for term in statement.functions for word in term.words}
        own |= {word for each in exact.values() for word in each.words}
        now = self.statement.parameters
        unchanged = {name for name, each in statement.parameters.by_name.items() if each == now.by_name[name]}
        of_exact = frozenset().union(*(each.words for each in self.exact.values()))
        return self.statement.notes(of_exact | (now.needed_by(own) & unchanged))

    @contextlib.contextmanager
    def naming_file(self) -> Iterator[None]:
        """If binding fails, and does so with what the file says by itself, say that the file is at fault."""
        try:
            yield
        except InputError as error:
            if self.as_read is None:
                raise
            parameters = self.statement.parameters
            alone = replace(self.as_read, statement=replace(self.as_read.statement, parameters=parameters))
            if alone._fault() == str(error):
                with _naming_keys():
                    raise InputError(f"{self.path}: {alone._fault()}") from None
            raise

    def _fault(self) -> str | None:
        try:
            self._bound(next(self.statement.parameters.points()))
        except InputError as error:
            return str(error)
        return None


def _naming_keys() -> contextlib.AbstractContextManager[None]:
    """A message about a config calls a setting by its key there, if it has one."""
    otherwise = in_force()
    keys = [{key: None} for key in _KEYS]
    return spelled(lambda values: next(iter(values)) if values in keys else otherwise(values))


def bundled_path(relative: str) -> Path:
    """A file that ships in the wheel, or else lies in the clone that this package runs from."""
    package = Path(__file__).resolve().parents[1]
    return (package / "bundled" if (package / "bundled").is_dir() else package.parent) / relative


@cache
def _bundled_configs() -> dict[str, Config]:
    return {name: read_config(bundled_path(f"configs/{name}.yaml")) for name in ("w1", "w2")}


@cache
def bundled() -> dict[str, Experiment]:
    return {name: config.experiment() for name, config in _bundled_configs().items()}


def load(config: str | None, mistaken_for: str = "function") -> Config:
    """The config in a file, or a bundled one. A formula in its place was meant as `mistaken_for`."""
    if config is None:
        return Config()
    path = Path(config)
    with contextlib.suppress(OSError):
        if path.exists() and not path.is_dir():
            return read_config(path)
    if config.lower() in _bundled_configs():
        return _bundled_configs()[config.lower()]
    if re.fullmatch(r"\w+=[^/\\]+", config) and not config.lower().endswith((".yaml", ".yml")):
        raise InputError(
            f"no such file or config as {quoted(config)}; each parameter needs its own {setting('params')}"
        )
    if _looks_like_a_formula(config):
        hint = setting(mistaken_for, config if len(config) <= 60 else "FORMULA")
        raise InputError(f"no such file or config as {quoted(config)}; a formula is given as {hint}")
    nearby = [str(each) for pattern in ("*.yaml", "*.yml") for each in path.parent.glob(pattern)]
    raise InputError(f"no such file, and {unknown('config', config, [*_bundled_configs(), *nearby])}")


def _looks_like_a_formula(text: str) -> bool:
    if text.lower().endswith((".yaml", ".yml")):
        return False
    with contextlib.suppress(InputError):
        return bool(Bindings().parse(PAPER_FUNCTIONS.get(text.lower(), text)))
    return bool(re.search(r"[\^*+(\[<>]", text))  # it may use a parameter


def read_config(path: Path) -> Config:
    from .yaml_file import read_yaml  # late: a call that has only formulas needs no YAML

    data = read_yaml(path)
    with about(path), _naming_keys():
        if not data:
            raise InputError("the config is empty; it needs at least `functions:` or `weight:`")
        if isinstance(data, dict) and "workers" in map(str.lower, data):
            raise InputError(f"a config cannot say where code is run; give {setting('workers')} instead")
        settings = _known_keys(data, _KEYS)
        name = _folder_name(settings.pop("name", path.stem))
        given = frozenset(settings)
        weight, functions = settings.pop("weight", None), settings.pop("functions", None)
        config = override(Config(Experiment(name), given=given), **settings)
        if weight is not None:
            term = _weight(weight, config.statement.parameters)
            config = replace(config, statement=replace(config.statement, weight=term))
        config = _with_functions(config, _functions(functions or {}, config))
    return replace(config, path=path, as_read=config)


def _known_keys(data: object, keys: Sequence[str]) -> dict[str, Any]:
    if not isinstance(data, Mapping):
        raise InputError(f"expected lines of the form `key: value`, with keys from {', '.join(keys)}")
    spelt, settings = {key.lower(): key for key in keys} | _OTHER_SPELLINGS, {}
    for written, value in data.items():
        key = spelt.get(re.sub("[- ]", "_", written.lower()))
        if key is None or key not in keys:
            hint = " (inside {...}, put a formula that has commas in quotes)" if ")" in written else ""
            raise InputError(unknown("key", written, keys) + hint)
        if key in settings:
            raise InputError(f"duplicate key {quoted(written)}; keep one")
        settings[key] = value
    return {key: value for key, value in settings.items() if value is not None}


def _text(value: object) -> str:
    if not isinstance(value, str):
        raise InputError("expected text, not a list or keys")
    return value


def _folder_name(value: object) -> str:
    with about("name"):
        name = _text(value)
        if not _SAFE_NAME.fullmatch(name) or name.startswith(".") or name.lower().rstrip(". ") == "published":
            raise InputError(
                f"{quoted(name)} cannot be a folder inside results/; use a plain name such as my-study"
            )
    return name


def _weight(value: object, parameters: Parameters) -> Term:
    with about("weight"):
        if isinstance(value, dict):
            keys = _known_keys(value, ("name", "formula"))
            formula = " ".join(_text(keys.get("formula", "")).split())
            return Term(_text(keys.get("name", formula)), formula, "weight")
        text = _text(value)
    return read_weight(text, parameters.by_name, "weight")


def _functions(value: object, config: Config) -> list[_Entry]:
    if not isinstance(value, dict):
        with about("functions"):
            texts = [_text(item) for item in (value if isinstance(value, list) else [value])]
        return [_find_function(text, config, "functions") for text in texts]
    entries = []
    for name, entry in value.items():
        with about(subject := f"functions: {name[:60]}"):
            keys = (
                _known_keys(entry, ("formula", "exact"))
                if isinstance(entry, dict)
                else {"formula": entry or name}
            )
            term, exact = _find_function(_text(keys.get("formula", "")), config, subject)
            if "exact" in keys:
                with about("exact"):
                    exact = ExactValue(_text(keys["exact"]), f"{subject}: exact", config.statement)
            entries.append((replace(term, name=name), exact))
    return entries


def _find_function(text: str, config: Config, subject: str) -> _Entry:
    """Text is one of the config's own names; else a formula; else any name in any case, the paper's too."""
    text = " ".join(text.split())
    entries = [(term, config.exact.get(term.name)) for term in config.statement.functions]
    if found := [entry for entry in entries if entry[0].name == text]:
        return found[0]
    if text.lower() in PAPER_FUNCTIONS:
        entries += [
            (term, each.exact.get(term.name))
            for each in _bundled_configs().values()
            for term in each.statement.functions
        ]
    names = [term.name for term, _ in entries]
    formula = Term(text, text, subject, (*names, *(PAPER_FUNCTIONS if text.isidentifier() else ())))
    found = [entry for entry in entries if entry[0].name.lower() == text.lower()]
    if found and not _is_a_formula(text, config.statement.parameters):
        return found[0]
    return formula, None


def _is_a_formula(text: str, parameters: Parameters) -> bool:
    with contextlib.suppress(InputError):
        return text in parameters.by_name or bool(Bindings().parse(text))
    return False


def _with_functions(config: Config, entries: list[_Entry]) -> Config:
    distinct = {term.name: (term, exact) for term, exact in entries}
    statement = replace(config.statement, functions=tuple(term for term, _ in distinct.values()))
    known = {name: exact for name, (_, exact) in distinct.items() if exact is not None}
    return replace(config, statement=statement, exact=known)


def override(config: Config, **settings: Any) -> Config:
    """The config with other values for some of its keys. None leaves a key as it is.

    Parameters are added to its own, in place of any with the same names.
    """
    given = {key: value for key, value in settings.items() if value is not None}
    changes: dict[str, Any] = {key: size(key, given[key]) for key in ("K", "N1") if key in given}
    for key in ("N", "M"):
        if key in given:
            changes[key] = tuple(dict.fromkeys(size(key, item) for item in items(given[key])))
    if "methods" in given:
        changes["methods"] = method_names(given["methods"])
    if empty := [key for key, value in changes.items() if value == ()]:
        raise InputError(f"{empty[0]} is an empty list")
    statement = config.statement
    parameters = statement.parameters.overridden(read_parameters(given.get("parameters")))
    statement = replace(
        statement,
        weight=read_weight(given["weight"], parameters.by_name) if "weight" in given else statement.weight,
        domain=replace(statement.domain, **{key: given[key] for key in _DOMAIN_KEYS if key in given}),
        parameters=parameters,
    )
    changed = replace(
        config,
        outline=replace(config.outline, **changes),
        statement=statement,
        feature_size=read_feature_size(given.get("feature_size", config.feature_size)),
    )
    if "functions" not in given:
        return changed
    return _with_functions(
        changed, [_find_function(text, changed, "the function") for text in given["functions"]]
    )
