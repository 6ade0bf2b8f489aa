"""The test of the companies that result from a spin-off or a merger, after their first close."""

from indices.engine.market.market import Market
from indices.engine.reviews.eligibility import Pools, fails_a_screen, is_eligible
from indices.engine.state import Holdings


def failing_their_test(
    market: Market, basket: str, holdings: Holdings, row: int, pools: Pools | None = None
) -> list[str]:
    """End the probation of each constituent that traded on this day, and return those that must leave.

    A new company must be known to pass. One that was a constituent before must be known to fail.
    """
    day, failed = market.dates[row], []
    for child in [each for each in holdings.on_probation if market.traded[row, market.data.column[each]]]:
        holdings.on_probation.remove(child)
        if not is_eligible(market, basket=basket, security=child, day=day, spun_off=True, pools=pools):
            failed.append(child)
    for security in [each for each in holdings.to_retest if market.traded[row, market.data.column[each]]]:
        spun_off = holdings.to_retest.pop(security) == "spin_off"
        is_held = security in failed or security in holdings.frozen
        if not is_held and fails_a_screen(
            market, basket=basket, security=security, day=day, spun_off=spun_off, pools=pools
        ):
            failed.append(security)
    return failed
