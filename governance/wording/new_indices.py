"""What a version adds to a family, in sentences. A list of differences would only say that nothing was set before."""

from governance.wording.rules import parameter_in_words, value_in_words
from governance.wording.tables import TextTable, table
from indices.engine.rules.definitions import BasketIndex, Decrement, Definition, Hedged, RiskControl, SubIndex
from indices.engine.rules.differences import Difference, differences, parameters
from indices.engine.rules.rulebook import Rulebook

_IDENTIFIERS = {"isin": "ISIN", "ric": "RIC", "bloomberg": "Bloomberg ticker"}
_ALWAYS_STATED = {"code", "name", "type", "base_date", "base_value", "decimals", "launch_date", "clause", *_IDENTIFIERS}


def index_in_words(index: Definition, rules: Rulebook) -> str:
    """Describe an index. Any of its terms that has no sentence here is listed at the end, so that none is left out."""
    method, stated = _method(index, rules)
    sentences = [
        f"{index.name} ({index.code}) {method}." if index.name else f"{index.code} {method}.",
        f"Its base value is {index.base_value:,.12g} on {index.base_date}, and it is published to "
        f"{index.decimals} decimal{'' if index.decimals == 1 else 's'}.",
    ]
    if index.launch_date:
        sentences.append(f"Its launch date is {index.launch_date}.")
    sentences += [f"Its {label} is {code}." for name, label in _IDENTIFIERS.items() if (code := getattr(index, name))]
    others = index.model_dump(by_alias=True, exclude_defaults=True).keys() - _ALWAYS_STATED - stated
    terms = [
        f"{parameter_in_words(key).partition(index.code)[2].lstrip(':, ')}: {_value(value, key)}"
        for key, (_clause, value) in parameters(rules).items()
        if key.startswith(tuple(f"index[{index.code}].{name}" for name in others))
    ]
    return " ".join([*sentences, *([f"Its other terms are {'; '.join(terms)}."] if terms else [])])


def index_changes_in_words(old: Rulebook, new: Rulebook) -> list[str]:
    """Return a paragraph for each index that the version adds, and for each index or basket that it leaves out."""
    added = [f"It adds an index. {index_in_words(each, new)}" for each in new.indices if not old.index(each.code)]
    gone = [f"{each.code}, which has been terminated," for each in old.indices if not new.index(each.code)]
    gone += [f"The basket {name}" for name in sorted(_baskets(old) - _baskets(new))]
    return added + [f"{each} is no longer part of the rulebook." for each in gone]


def new_basket_tables(old: Rulebook, new: Rulebook) -> list[TextTable]:
    """Return the rules of each basket that the version adds."""
    tables = []
    for name in sorted(_baskets(new) - _baskets(old)):
        rows = (
            (clause, parameter_in_words(key), _value(value, key))
            for key, (clause, value) in parameters(new).items()
            if key.startswith(f"basket[{name}].") and not key.endswith(("clause", f"[{name}].name"))
        )
        tables += table(f"Rules of the new basket {name}", ["Clause", "Parameter", "Value"], rows)
    return tables


def other_differences(old: Rulebook, new: Rulebook) -> list[Difference]:
    """Return the differences outside the indices and baskets that come or go as a whole."""
    codes = {each.code for each in old.indices} ^ {each.code for each in new.indices}
    whole = (*(f"index[{code}]." for code in codes), *(f"basket[{name}]." for name in _baskets(old) ^ _baskets(new)))
    return [each for each in differences(old, new) if not each.parameter.startswith(whole)]


def _method(index: Definition, rules: Rulebook) -> tuple[str, set[str]]:
    """Return how the index is calculated, and the terms that those words state."""
    match index:
        case SubIndex():
            tests = [f"whose {index.by} is {index.value}"] * bool(index.by) + ["that pass its filter"] * bool(
                index.where
            )
            words = f"holds the constituents of {index.parent} {' and '.join(tests)}, at the same shares"
            return words, set(SubIndex.model_fields)
        case Hedged():
            words = (
                f"follows {index.underlying}, with its foreign currencies sold one month forward at each month's end"
            )
            return words, {"underlying"}
        case BasketIndex():
            basket = f" on the basket {rules.basket(index.basket).name}" if len(rules.baskets) > 1 else ""
            kind = {"price": "price", "net": "net total return", "gross": "gross total return"}[index.type]
            return f"is a {kind} index in {index.currency}{basket}", {"currency", "basket"}
        case Decrement():
            words = f"follows {index.underlying}, less a decrement of {index.rate * 100:.12g}% a year"
            return words, {"underlying", "rate"}
        case RiskControl():
            words = (
                f"mixes {index.underlying} with cash at the rate {index.cash_rate}, to aim at a volatility of "
                f"{index.target * 100:.12g}%, measured over {' and '.join(map(str, index.windows))} days with a lag "
                f"of {index.lag}"
            )
            return words, {"underlying", "cash_rate", "target", "windows", "lag"}
    return f"is an index of the type “{getattr(index, 'type', '').replace('_', ' ')}”", set()


def _baskets(rules: Rulebook) -> set[str]:
    return {basket.name for basket in rules.baskets}


def _value(value: object, key: str) -> str:
    if isinstance(value, list):
        return ", ".join(_value(each, key) for each in value)
    return ("yes" if value else "no") if isinstance(value, bool) else value_in_words(str(value), key)
