"""What an action's terms do to a price and a share count (corporate actions manual, 2.2 to 2.8)."""

from fractions import Fraction

from events.actions import Action


def share_ratio(action: Action) -> Fraction:
    """Shares after for each share before, if the action is taken up in full."""
    match action.action:
        case "split":
            return action.ratio
        case "split-redemption":
            return action.ratio - 1
        case "repurchase" | "redemption":
            return 1 - action.ratio
        case "stock-dividend" | "optional-dividend":
            return 1 + Fraction(action.percent or 0) / 100
        case _:
            return 1 + action.ratio


def divided(price: float, ratio: Fraction) -> float:
    return price if ratio == 1 else float(Fraction(price) / ratio)


def ex_rights_price(price: float, subscription: float, ratio: Fraction) -> float:
    """(old·P + new·S) / (old + new)."""
    return float((Fraction(price) + ratio * Fraction(subscription)) / (1 + ratio))


def ex_repurchase_price(price: float, offer: float, ratio: Fraction) -> float:
    """P − (offer − P) / (N − 1), where N shares are needed to sell one."""
    return float(Fraction(price) - (Fraction(offer) - Fraction(price)) / (1 / ratio - 1))
