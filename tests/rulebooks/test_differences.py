from indices.engine.rules.differences import differences
from indices.engine.rules.rulebook import parse_rulebook
from indices.rulebooks import rulebook_texts


def changes(old, new):
    ((_name, text),) = rulebook_texts("euronext-ieif")
    assert old in text
    return differences(parse_rulebook(text), parse_rulebook(text.replace(old, new, 1)))


def test_a_change_is_shown_with_its_clause():
    assert changes('rights = "value"', 'rights = "subscribe"') == [("6.6", "treatment.rights", "value", "subscribe")]
    assert changes("at_most = 0.15", "at_most = 0.1") == [("5.3", "basket[main].weighting.cap.at_most", "0.15", "0.1")]


def test_a_long_list_shows_only_what_comes_and_goes():
    ((_clause, _key, before, after),) = changes('"XLON"', '"XNYS"')
    assert (before, after) == ("also XLON", "also XNYS")


def test_a_comment_or_a_default_spelt_out_is_no_change():
    assert changes("[treatment]", "# A remark.\n[treatment]\ntender_premium = 0.05") == []
