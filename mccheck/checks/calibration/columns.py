"""Find the columns of a table of replications by the names that R, Stata and pandas give them."""

import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

# For each role, the names that settle it, then those that do only if none of the first kind is there:
# a column "theta" beside "theta_hat" holds the truth. Names are compared without case or punctuation.
_NAMES = {
    "estimate": (
        "estimate estimates est estim pointestimate thetahat betahat muhat bhat coef coefficient",
        "value b beta theta mean rmean params result",
    ),
    "std_error": (
        "stderror stderrors stderr standarderror se bse sem serr sehat seest estse seb sebeta setheta rse",
        "mcse modelse",
    ),
    "low": (
        "low lower lo lwr lb ll lcl lci conflow conflower cilow cilower cilo cilb cil lowerci lowci lowercl "
        "lowerbound lowerlimit asymplcl rlb",
        "",
    ),
    "high": (
        "high upper hi up upr ub ul ucl uci confhigh confupper cihigh ciupper cihi ciub ciu upperci highci "
        "uppercl upperbound upperlimit asympucl rub",
        "",
    ),
    "n": ("n samplesize nobs nsamples ndraws numsamples", "size draws rn en"),
    "df": ("df dof dfr dfresid dfresidual degreesoffreedom", ""),
}
# What Stata's simulate calls _b[x] and _se[x].
_STATA = {"estimate": re.compile(r"_b[_\[].+"), "std_error": re.compile(r"_se[_\[].+")}
_GROUPS = re.compile("methods?|estimator|algorithm|model|scenario|dgm|term|param(eter)?|parm|estimand")
# Columns that cannot be a misnamed standard error or limit.
_BOOKKEEPING = re.compile(
    r"|unnamed\d+|x|i|id|idx|index|row|seed|run|trial|dataset|(id|i)?(rep|sim|iter)[a-z]*|true?(th|value)?"
)


@dataclass(frozen=True)
class Columns:
    roles: dict[str, Hashable]
    groups: tuple[Hashable, ...]  # each combination of their values is judged on its own
    ignored: tuple[Hashable, ...]

    def __str__(self) -> str:
        used = [f"{role} from {column!r}" for role, column in self.roles.items()]
        used += [f"groups from {column!r}" for column in self.groups]
        ignored = f" Not used: {_listed(self.ignored)}." if self.ignored else ""
        return f"Columns: {', '.join(used)}.{ignored}"


def find_columns(columns: Sequence[Hashable], level: float) -> Columns:
    if len(set(columns)) < len(columns):
        raise ValueError(f"table must not have two columns of one name; got {_listed(columns)}")
    roles = {role: found for role in _NAMES if (found := _find(role, columns, level)) is not None}
    groups = tuple(column for column in columns if _GROUPS.fullmatch(_plain(column)))
    ignored = tuple(column for column in columns if column not in (*roles.values(), *groups))
    if "estimate" not in roles and len(columns) == 1 and not roles:
        return Columns({"estimate": columns[0]}, (), ())
    if "estimate" not in roles:
        raise ValueError(
            f"table must have a column named 'estimate' (or est, b, coef, ...); got {_listed(columns)}"
        )
    if ("low" in roles) != ("high" in roles):
        raise ValueError(
            f"table must have both limits, named 'low' and 'high', or neither; got {_listed(columns)}"
        )
    strangers = [column for column in ignored if not _BOOKKEEPING.fullmatch(_plain(column))]
    if strangers and not {"std_error", "low"} & set(roles):
        raise ValueError(
            "table must have a column named 'std_error', or limits named 'low' and 'high'; got "
            f"{_listed(columns)}. Rename them, or drop {_listed(strangers)} to judge bare estimates"
        )
    return Columns(roles, groups, ignored)


def _find(role: str, columns: Sequence[Hashable], level: float) -> Hashable | None:
    first, second = (set(names.split()) for names in _NAMES[role])
    first |= _limit_names(role, level)
    stata = [column for column in columns if role in _STATA and _STATA[role].fullmatch(str(column))]
    exact = [column for column in columns if column == role]
    for found in (exact, _named(columns, first), stata, _named(columns, second)):
        if len(found) > 1:
            raise ValueError(
                f"table must have one column for {role}; got {_listed(found)}. Rename one to {role!r}"
            )
        if found:
            return found[0]
    return None


def _limit_names(role: str, level: float) -> set[str]:
    """Names with the level in them: "2.5 %" from R, "[0.025" from statsmodels, "min95" from Stata."""
    if role not in ("low", "high"):
        return set()
    tail = (1 - level) / 2 if role == "low" else (1 + level) / 2
    stems = ("min", "lower", "low", "lo", "l") if role == "low" else ("max", "upper", "high", "hi", "u")
    names = [f"{tail:.6g}", *(f"{prefix}{100 * tail:.6g}" for prefix in ("", "x", "q"))]
    return {_plain(name) for name in (*names, *(f"{stem}{100 * level:.6g}" for stem in stems))}


def _named(columns: Sequence[Hashable], names: set[str]) -> list[Hashable]:
    return [column for column in columns if isinstance(column, str) and _plain(column) in names]


def _plain(name: Hashable) -> str:
    return re.sub(r"[\W_]", "", str(name).casefold())


def _listed(columns: Sequence[Hashable]) -> str:
    return ", ".join([*map(repr, columns[:12]), *["..."] * (len(columns) > 12)]) or "no columns"
