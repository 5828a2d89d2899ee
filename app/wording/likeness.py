"""An area beside a country, island or region of like size."""

import math
from itertools import product

# Name, km², longitude and latitude. Countries are without their overseas parts.
PLACES = (
    ("Russia", 17_100_000, 90, 60),
    ("Europe", 10_200_000, 15, 50),
    ("Canada", 9_980_000, -100, 58),
    ("China", 9_600_000, 104, 35),
    ("Brazil", 8_510_000, -52, -11),
    ("Australia", 7_690_000, 134, -25),
    ("the European Union", 4_130_000, 10, 49),
    ("India", 3_200_000, 79, 22),
    ("Argentina", 2_780_000, -64, -35),
    ("Algeria", 2_380_000, 3, 28),
    ("Greenland", 2_170_000, -41, 74),
    ("Mexico", 1_960_000, -102, 24),
    ("Iran", 1_650_000, 54, 32),
    ("Mongolia", 1_560_000, 103, 47),
    ("Alaska", 1_530_000, -152, 64),
    ("Peru", 1_290_000, -75, -9),
    ("South Africa", 1_220_000, 25, -29),
    ("France and Spain together", 1_050_000, 0, 43),
    ("Egypt", 1_000_000, 30, 26),
    ("Nigeria", 924_000, 8, 9),
    ("France and Germany together", 907_000, 6, 49),
    ("Turkey", 783_000, 35, 39),
    ("Chile", 756_000, -71, -35),
    ("Texas", 696_000, -99, 31),
    ("Spain and Portugal together", 590_000, -4, 40),
    ("Kenya", 582_000, 38, 0),
    ("France", 549_000, 2, 47),
    ("Thailand", 513_000, 101, 15),
    ("Spain", 499_000, -4, 40),
    ("Sweden", 450_000, 16, 62),
    ("California", 424_000, -120, 37),
    ("Japan", 378_000, 138, 36),
    ("Germany", 358_000, 10, 51),
    ("Finland", 338_000, 26, 64),
    ("Poland", 313_000, 19, 52),
    ("Italy", 302_000, 12, 43),
    ("Colorado", 270_000, -106, 39),
    ("New Zealand", 268_000, 173, -41),
    ("the United Kingdom", 244_000, -2, 54),
    ("Romania", 238_000, 25, 46),
    ("Great Britain", 209_000, -2, 54),
    ("Uruguay", 176_000, -56, -33),
    ("Florida", 170_000, -82, 28),
    ("Tunisia", 164_000, 9, 34),
    ("England and Wales", 151_000, -2, 52),
    ("Nepal", 147_000, 84, 28),
    ("Greece", 132_000, 22, 39),
    ("England", 130_000, -1, 53),
    ("Pennsylvania", 119_000, -78, 41),
    ("Bulgaria", 111_000, 25, 43),
    ("Cuba", 110_000, -79, 22),
    ("Iceland", 103_000, -19, 65),
    ("South Korea", 100_000, 128, 36),
    ("Hungary", 93_000, 19, 47),
    ("Portugal", 89_000, -8, 40),
    ("Austria", 83_900, 14, 48),
    ("Scotland", 78_000, -4, 57),
    ("Ireland", 70_300, -8, 53),
    ("Sri Lanka", 65_600, 81, 8),
    ("Croatia", 56_600, 16, 45),
    ("Costa Rica", 51_100, -84, 10),
    ("Slovakia", 49_000, 20, 49),
    ("Denmark", 43_000, 10, 56),
    ("Switzerland", 41_300, 8, 47),
    ("Taiwan", 36_200, 121, 24),
    ("Catalonia", 32_100, 2, 42),
    ("Belgium", 30_700, 5, 51),
    ("Brittany", 27_200, -3, 48),
    ("Rwanda", 26_300, 30, -2),
    ("Sicily", 25_700, 14, 38),
    ("New Jersey", 22_600, -75, 40),
    ("Wales", 20_800, -4, 52),
    ("Slovenia", 20_300, 15, 46),
    ("Kuwait", 17_800, 48, 29),
    ("Connecticut", 14_400, -73, 42),
    ("Northern Ireland", 14_100, -7, 55),
    ("Montenegro", 13_800, 19, 43),
    ("Île-de-France", 12_000, 2, 49),
    ("Jamaica", 11_000, -77, 18),
    ("Lebanon", 10_450, 36, 34),
    ("Puerto Rico", 9_100, -66, 18),
    ("Corsica", 8_700, 9, 42),
    ("Crete", 8_340, 25, 35),
    ("the Basque Country", 7_230, -3, 43),
    ("Delaware", 6_450, -76, 39),
    ("Bali", 5_600, 115, -8),
    ("Trinidad", 4_770, -61, 10),
    ("Mallorca", 3_640, 3, 40),
    ("Luxembourg", 2_590, 6, 50),
    ("Tenerife", 2_030, -17, 28),
    ("Greater London", 1_570, 0, 52),
    ("Hong Kong", 1_110, 114, 22),
    ("Berlin", 891, 13, 53),
    ("Singapore", 730, 104, 1),
    ("Ibiza", 572, 1, 39),
    ("Andorra", 468, 2, 43),
    ("Malta", 316, 14, 36),
    ("Elba", 224, 10, 43),
    ("Liechtenstein", 160, 10, 47),
    ("the city of Paris", 105, 2, 49),
    ("Manhattan", 59, -74, 41),
)
MULTIPLES = {1: "", 2: "twice ", 0.5: "half ", 3: "three times "}
ALIKE = 1.12
# A near place is better known. Each of these counts as much against a place as the others: being
# this many degrees away, being off by this share, and needing a multiple.
FAR, OFF = 30, 0.08


def likeness(km2: float, near: tuple[float, float] | None = None) -> str:
    """Such as "about the size of Spain", by a place `near` a longitude and latitude if possible."""
    if not 0 < km2 < math.inf:
        return ""
    found = []
    for (name, area, lon, lat), (multiple, words) in product(PLACES, MULTIPLES.items()):
        if (off := abs(math.log(km2 / (multiple * area)))) <= math.log(ALIKE):
            away = math.hypot((lon - near[0] + 180) % 360 - 180, lat - near[1]) if near else 0
            cost = off / OFF + min(away / FAR, 2) + (1.2 if words else 0)
            found.append((cost, f"about {words}the size of {name}"))
    return min(found)[1] if found else ""
