"""Nothing is lost or changed in silence, and messages speak of the page's own fields."""

import asyncio
from urllib.parse import parse_qsl

import panel_material_ui as pmui
import pytest

from lesc_app.views.frame.page import SCREENS, Dashboard
from lesc_app.views.screens.compare.data import CompareOptions
from lesc_app.views.session.link import read_link
from lesc_app.views.widgets.clickable_text import ClickableText
from lesc_app.views.widgets.controls import Control
from lesc_app.views.widgets.own_options import OwnOptions
from lesc_app.wording.fields import with_labels
from tests.app.views.fields import PARIS, SEA
from tests.app.views.session.test_state import opened, settled

BRUSSELS = 4.5, 51.0


@pytest.fixture
def run(workspace):
    """Run a scenario on a page with this link."""

    def play(scenario, **query):
        async def whole():
            page = Dashboard(workspace.visit(query={"n_boot": "0", "site": "2.5,49"} | query))
            page.state.updates.begin()
            page.state.compute()
            await scenario(await settled(page.state), page.page)
            page.state.updates.close()

        asyncio.run(whole())

    return play


def field(page, label):
    widgets = page.sidebar[-1].select(pmui.widgets.base.MaterialWidget)
    return next(one for one in widgets if one.label.startswith(label))


def test_each_change_is_one_step_back_but_a_pan_a_refusal_or_the_pages_own_is_none(run):
    async def scenario(state, page):
        compare = OwnOptions(state, "compare", CompareOptions())
        steps = [
            lambda: state.change(level=0.9),
            lambda: state.change(tail="lower"),
            lambda: state.change(country="Belgium"),  # The site moves too.
            lambda: state.change(show_theta="upper"),
            lambda: compare.change(name_a="Then"),
            state.reset,
        ]
        links = []
        for step in steps:
            links.append(state.query)
            step()
            assert (await settled(state)).moves == len(links)
        state.change(zoom="1,2,3,4")
        state.change(theme="dark")
        state.change(level="high")
        state.change(level=0.99)
        compare.adjust(name_b="Now")
        for link in reversed(links):
            state.follow(dict(parse_qsl(link)))
            assert ((await settled(state)).query, state.moves) == (link, len(steps))

    run(scenario)


def test_a_region_says_that_it_moved_the_site_and_keeps_the_pins_outside_it(run):
    async def scenario(state, page):
        (table,) = page.main[0].select(ClickableText)
        state.change(country="France")
        await settled(state)
        assert state.notice.startswith("The site near Brussels is outside these data, so it is now")
        assert "Near Brussels" in table.object and "outside these data" in table.object
        state.choose_site(PARIS)
        buttons = (await settled(state)) and page.main[0].select(pmui.Button)
        next(one for one in buttons if one.label == "Pin this site").clicks += 1
        assert (await settled(state)).view.pins == (*BRUSSELS, *PARIS)
        table._handle_msg("4.5,51.0")
        assert (await settled(state)).view.pins == PARIS
        assert "Brussels" not in table.object

    run(scenario, site="4.5,51", pins="4.5,51", screen="site")


def test_pins_say_that_they_are_unsmoothed(run):
    async def scenario(state, page):
        (title,) = (one for one in page.main[0].select() if "pins-title" in one.css_classes)
        assert "Unsmoothed" not in title.object
        state.change(smooth=True, knots=2, penalty=1)
        assert (await settled(state)) and "Unsmoothed" in title.object

    run(scenario, screen="site", coefficient="theta2")


def test_a_city_typed_while_the_region_changes_is_judged_against_the_new_one(run):
    async def scenario(state, page):
        city = field(page, "Find a city")
        city.value_input = "Bru"
        state.change(country="Belgium,France")
        assert (await settled(state)) and city.value_input == "Bru", "typing is not wiped"
        state.change(country="Belgium")
        city.value = "Lyon"
        assert "no values at Lyon, France" in (await settled(state)).notice
        assert "The site near Paris is outside" in state.notice
        state.change(country="France")
        city.value = "Lyon"
        assert ((await settled(state)).site.name, state.notice) == ("Near Lyon", "")
        assert (city.value, city.value_input) == ("", "")

    run(scenario, country="France")


def test_settings_that_do_not_go_to_another_dataset_are_named(run):
    async def scenario(state, page):
        state.choose_dataset(next(one for one in state.datasets if one.title == "wider.nc"))
        assert "last dataset: France; thresholds of 2001–2008. Back" in state.notice
        assert (state.method.level, state.extras) == (0.9, {"compare.years_a": "2001,2002"})

    own = {"compare.name_a": "Observed", "compare.years_a": "2001,2002"}
    run(scenario, country="France", reference_period="2001-2008", level="0.9", units="K", **own)


def test_every_bad_part_of_a_link_is_reported(workspace):
    async def scenario(**query):
        state = await opened(workspace, level="2", colour="red", n_boot="0", **query)
        assert state.extras in ({}, {"compare.name_a": "Kept"})
        return state.notice

    unopened = {"compare.years_a": "x", "compare.name_a": "Kept", "theory.draw": "0"}
    unopened |= {"present.step": "last", "region.shape": "round", "maps.zoom": "2"}
    notice = asyncio.run(scenario(site="{},{}".format(*SEA), **unopened))
    assert all(part in notice for part in ("draw", "'last'", "'region.shape'", "'maps.zoom'"))
    assert notice.count("Part of this link") == 1
    assert all(part in notice for part in ("level", "'colour'", "Its site", "years_a"))
    assert "'colour'" in asyncio.run(scenario(country="Atlantis")), "beside a problem too"
    link, faults = read_link(workspace.visit(query={"dataset": "?", "level": "2"}), SCREENS)
    assert len(faults) == 2 and link.entry == workspace.default


def test_rarity_follows_the_tail_and_counts_as_the_card_does(run):
    async def scenario(state, page):
        rarity = field(page, "Rarity")
        for change, label in [
            ({"tail": "lower"}, "Lowest 1% of days"),
            ({"level": 0.95}, "Lowest 5% of days"),
            ({"tail": "upper"}, "Top 5% of days"),
            ({"joint_variable": "wind", "joint_tail": "lower"}, "Rarest 5% of days"),
        ]:
            state.change(**change)
            assert (await settled(state)) and rarity.options[label] == rarity.value
        (line,) = (one for one in page.sidebar[-1].select() if "frequency" in one.css_classes)
        assert f"{state.site.result.level_events:.0f} days in 12 years" in line.object

    run(scenario)


def test_fields_keep_what_was_typed_and_errors_name_them(run):
    async def scenario(state, page):
        years = Control(state, "years").text()
        years.value = "2001–2010"
        assert (await settled(state)).selection.years == (2001, 2010)
        assert years.value == "2001–2010"
        field(page, "Site").value = "43.50° N, 1.50° E"
        assert (await settled(state)).site.name == "Near Toulouse"
        Control(state, "n_boot").text().value = "n_boot"
        assert state.notice.startswith("“Bootstrap replicates” must be")
        assert state.notice.endswith("not 'n_boot'.")
        OwnOptions(state, "compare", CompareOptions()).control(
            "years_a", "Years of A"
        ).text().value = "x"
        assert state.notice.startswith("“Years of A” must be")
        state.change(crs="nonsense")
        assert str((await settled(state)).problem).startswith("“Projection” 'nonsense'")

    run(scenario)


@pytest.mark.parametrize(
    "message, expected",
    [
        (
            "No level '850'; leave vertical_level out.",
            "No level '850'; leave “Vertical level” out.",
        ),
        ("A variable's mask; set mask to a_b.", "A variable's mask; set “Mask variable” to a_b."),
        ("block_length must be 1.", "“Block length” must be 1."),
        ("my_time_axis.nc and x_axis.nc differ.", "my_time_axis.nc and x_axis.nc differ."),
    ],
)
def test_only_the_names_of_options_become_labels(message, expected):
    assert with_labels(message) == expected


def test_a_date_is_taken_as_printed_and_one_outside_the_season_says_so(run):
    async def scenario(state, page):
        date = next(one for one in page.main[0].select(pmui.TextInput) if one.label == "Date")
        date.value = "25 Jul 2009"
        assert (await settled(state)).extras["events.date"] == "2009-07-25"
        for typed in ("25 Jan 2009", "2009-01"):
            date.value = typed
            assert "outside the season that is analysed; give a date in June–August" in state.notice
        date.value = "25 Jul 1999"
        assert "runs from 2001-06-01 to 2012-08-31" in state.notice

    run(scenario, screen="events")
