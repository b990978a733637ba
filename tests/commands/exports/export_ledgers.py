"""The ledger that the export tests share: three exchanges and currencies, actions, a review and a correction."""

import datetime as dt

import commands

BASE, PLAIN, DIVIDENDS, ISSUES, CARRIED, REVIEW, LAST, NEXT = (
    dt.date(2025, 12, day) for day in (10, 11, 12, 15, 16, 22, 23, 29)
)
FORMULA = '=HYPERLINK("x","Æblegård")'
REASON = "=1+1\r@wrong \x07close _x0041_"

NORDIC = """
symbol = "N"
currency = "SEK"
exchanges = ["XSTO", "XCSE", "XHEL"]
base_date = 2025-12-10
base_value = 1000
base_values = { gross = 1500, net = 1400, net-price = 1010, dividend-points = 7 }
withholding_tax = "by-country"
symbols = { NGI = "gross", NEXP = "expiration" }
universe = {}
schedule = { months = [12] }
caps.scheduled.limit = 0.3
"""
SWEDISH = """
symbol = "S"
currency = "SEK"
exchanges = ["XSTO"]
base_date = 2025-12-11
base_value = 100
"""
TABLES = {
    "securities.csv": """date,security,exchange,currency,country,issuer
2025-11-27,A,XSTO,SEK,SE,"=HYPERLINK(""x"",""Æblegård"")"
2025-11-27,-B,XSTO,SEK,SE,<r><t>B</t></r>
2025-11-27,C,XCSE,DKK,DK,{=1+1}
2025-11-27,D,XHEL,EUR,FI,https://example.com
2025-11-27,E,XSTO,SEK,SE,0012
2025-11-27,F,XSTO,SEK,SE,
2025-12-15,G,XSTO,SEK,SE,
""",
    "shares.csv": """date,security,shares,free_float
2025-11-27,A,9000001,0.9
2025-11-27,-B,2000003,1
2025-11-27,C,1500007,0.8
2025-11-27,D,900011,0.7
2025-11-27,E,1100013,0.6
2025-11-27,F,123456.123456789012345678,0.5
""",
    "baskets.csv": "effective_date,index,security,index_shares\n2025-12-11,S,A,600\n2025-12-11,S,-B,800\n",
    "tax.csv": "date,country,rate\n2025-01-01,SE,0.3\n2025-01-01,DK,0.27\n2025-01-01,FI,0.35\n",
    "actions.csv": """ex_date,security,action,amount,currency,new,old,price,other
2025-12-12,A,dividend,2.5,,,,,
2025-12-12,C,dividend,0.4,EUR,,,,
2025-12-12,C,split,,,5,4,,
2025-12-12,D,special-dividend,1.2,,,,,
2025-12-12,-B,special-dividend,3,,,,,
2025-12-15,E,rights-issue,,,1,4,30,
2025-12-15,A,spin-off,4,,1,3,,G
2025-12-15,F,bankruptcy,,,,,0,
2025-12-22,D,dividend,0.3,,,,,
""",
}
_PRICES = {"A": 100, "-B": 50, "C": 80, "D": 21, "E": 70, "F": 10, "G": 12}


def _market():
    closes, fixes = ["date,security,close,vwap"], ["date,base,quote,rate"]
    for step in range(27):
        day = dt.date(2025, 11, 27) + dt.timedelta(days=step)
        if day.weekday() > 4:
            continue
        for place, (security, price) in enumerate(_PRICES.items()):
            absent = {"G": day < ISSUES, "F": day >= ISSUES, "E": day == CARRIED}.get(security)
            if not absent:
                close = price * (1 + (step * (place + 3) % 11 - 5) / 300)
                closes.append(f"{day},{security},{close:.2f},{close * 0.9987:.3f}")
        if day != CARRIED:
            fixes += [f"{day},EUR,SEK,{10.9 + step / 170:.4f}", f"{day},EUR,DKK,{7.46 + step / 1900:.4f}"]
    return {"closes.csv": "\n".join(closes) + "\n", "fx.csv": "\n".join(fixes) + "\n"}


def build(folder):
    """The ledger, and its position before the correction of A's close on the plain day to 101."""
    ledger = folder / "test.ledger"
    for name, text in (("n.toml", NORDIC), ("s.toml", SWEDISH)):
        (folder / name).write_text(text, encoding="utf-8")
        commands.define(ledger, folder / name, operator="first")
    commands.load(ledger, texts=TABLES | _market(), operator="first")
    before = commands.publish(ledger, operator="first").position
    commands.correct(ledger, facts=[f"closes date={PLAIN} security=A close=101"], reason=REASON, operator="@second")
    return ledger, before
