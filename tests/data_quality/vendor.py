"""Eight companies over a quarter, with errors planted in a data folder and `checkdata` run on it."""

import io
import math
from datetime import date

from django.core.management import call_command

from portal.management.commands.checkdata import Command
from tests.cases.running import rows_of
from tests.office import RULEBOOK, weekdays

DAYS = weekdays(date(2025, 3, 3), date(2025, 5, 30))
DAY, EVE, NEXT = date(2025, 5, 20), date(2025, 5, 19), date(2025, 5, 21)
IDS = "ABCDEFGH"


def close_of(security, day):
    """Around 100, moving by about 1% a day. Every close on EVE and on DAY is exactly 100 and 100.5."""
    fixed = {EVE: 100, DAY: 100.5}
    return fixed.get(day) or round(100 * (1 + 0.01 * math.sin(2 * DAYS.index(day) + ord(security))), 2)


class Folder:
    """Ten shares each of A to H are the basket. X and Y are outsiders, and H is quoted in dollars near parity."""

    def __init__(self, path):
        self.path, self.rulebook = path, RULEBOOK.replace('merger = "remove"', 'merger = "offer"')
        self.closes = {(day, each): close_of(each, day) for day in DAYS for each in [*IDS, "X", "Y"]}
        self.rates = {day: 1.04 + 0.002 * math.sin(2 * number) for number, day in enumerate(DAYS)} | {
            EVE: 1.04,
            DAY: 1.04,
        }
        self.files = {
            "securities": "id,name,currency,country\n"
            + "".join(f"{each},Company {each},{'USD' if each == 'H' else 'EUR'},FR\n" for each in [*IDS, "X", "Y"]),
            "taxes": "country,percent\nFR,25\n",
            "compositions": "date,id,shares\n" + "".join(f"2025-03-03,{each},10\n" for each in IDS),
        }

    def scale(self, securities, factor, since=DAY):
        self.closes |= {
            key: close * factor for key, close in self.closes.items() if key[1] in securities and key[0] >= since
        }
        return self

    def actions(self, *rows, name="actions"):
        header = "ex_date,id,type,amount,ratio,price,other_id,announced,currency"
        self.files[name] = f"{header}\n" + "".join(row + "," * (8 - row.count(",")) + "\n" for row in rows)
        return self

    def write(self):
        prices = "date,id,close\n" + "".join(
            f"{day},{each},{close:.6f}\n" for (day, each), close in self.closes.items()
        )
        rates = "date,currency,per_eur\n" + "".join(f"{day},USD,{rate:.6f}\n" for day, rate in self.rates.items())
        for name, text in (self.files | {"prices": prices, "fx": rates}).items():
            (self.path / f"{name}.csv").write_text(text)
        (self.path / "rulebook.toml").write_text(self.rulebook)
        return str(self.path / "rulebook.toml"), str(self.path)

    def rows(self, *options):
        self.out = io.StringIO()
        call_command(Command(), *self.write(), *options, stdout=self.out, stderr=io.StringIO())
        return rows_of(self.out.getvalue())

    def found(self, *options):
        """Each finding as its check and id, with its date if that is not DAY and its outcome if it only warns."""
        return [
            " ".join(
                filter(
                    None,
                    [row["date"].replace(str(DAY), ""), row["check"], row["id"], row["outcome"].replace("holds", "")],
                )
            )
            for row in self.rows(*options)
        ]
