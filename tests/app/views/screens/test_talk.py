"""The slides, their PDF, and what playing an outbreak leaves behind."""

import asyncio
import io

import pytest
from pypdf import PdfReader

import lesc_core as lesc
from lesc_app.views.frame.page import Dashboard
from lesc_app.views.screens.events import screen as events_screen
from lesc_app.views.screens.presentation.slides import slide_named, steps_of, whole_talk
from lesc_app.wording import dates
from lesc_app.wording.story import SLIDE_WORDS, KeyFigure, Story
from lesc_core.execution.progress import silent
from tests.app.views.fields import PARIS, heat
from tests.app.views.screens.test_spread_screens import screen_of, workspace  # noqa: F401
from tests.app.views.session.test_state import opened, settled


async def dashboard(workspace, **query):  # noqa: F811
    page = Dashboard(workspace.visit(query={"site": "2.5,49", "n_boot": "20"} | query))
    page.state.updates.begin()
    page.state.compute()
    await settled(page.state)
    return page


def squeezed(text):
    return "".join(text.split())


@pytest.mark.parametrize("length", [3, 25, 60])
@pytest.mark.parametrize("brief", ["", "In short."])
def test_a_slide_keeps_to_its_words_and_loses_no_sentence(length, brief):
    headline, caution = "word " * length + "ends.", "Take care " * (length // 2) + "here."
    figures = [KeyFigure("2×", "Ratio", "95% interval: 1 to 3"), KeyFigure("5 km", "Size")]
    story = Story("How far?", headline, figures, ["A detail."], [caution], ["More."], brief)
    words = story.on_slide()
    assert len(words.text.split()) <= SLIDE_WORDS and words.figure == figures[0]
    for sentence in headline, caution, "A detail.", "More.", "Size: 5 km.":
        assert (sentence[:-1] in words.text) != (sentence in words.notes), sentence
    assert len(Story("name " * 50, headline, figures).on_slide().text.split()) <= SLIDE_WORDS


@pytest.mark.parametrize(
    "query",
    [{}, {"coefficient": "theta1", "tail": "lower", "running": "3"}, {"thresholds": "30"}],
    ids=str,
)
def test_every_slide_has_a_picture_a_figure_and_notes(workspace, query):  # noqa: F811
    async def scenario():
        state = await settled(await opened(workspace, site="2.5,49", n_boot="20", **query))
        return steps_of(state), await whole_talk(state, silent)

    steps, slides = asyncio.run(scenario())
    assert len(slides) == len(steps) >= 5 and ("rarer" in steps) == ("thresholds" not in query)
    for step, slide in zip(steps, slides, strict=True):
        words = slide.story.on_slide()
        assert len(words.text.split()) <= 40 and words.notes, step
        assert slide.layers or slide.chart, step
        assert words.figure.value or (query and words.sentence), step


def test_export_gives_the_talk_as_a_pdf(workspace):  # noqa: F811
    async def scenario():
        page, files = await dashboard(workspace, screen="export"), []
        page._activity._send_msg = files.append
        page.state.param.watch(lambda event: files.append(event.new), "download")
        page._screens["export"]._download_talk()
        await settled(page.state)
        return files[0], await whole_talk(page.state, silent)

    (name, mime, content), slides = asyncio.run(scenario())
    assert name.endswith("-talk.pdf") and mime == "application/pdf"
    pages = PdfReader(io.BytesIO(content)).pages
    assert pages[0].mediabox.width / pages[0].mediabox.height == pytest.approx(16 / 9)
    notes = squeezed("".join(page.extract_text() for page in pages[len(slides) :]))
    for page, slide in zip(pages, slides, strict=False):
        words = slide.story.on_slide()
        assert squeezed(words.text) in squeezed(page.extract_text())
        assert len(page.images) >= len(slide.layers)
        assert squeezed(" ".join(words.notes)) in notes


def test_present_opens_on_its_first_slide_again(workspace):  # noqa: F811
    async def scenario():
        page = await dashboard(workspace, screen="present", **{"present.step": "region"})
        assert "present.step=region" in page.state.query
        for screen in ("maps", "present"):
            page.state.change(screen=screen)
            await settled(page.state)
        assert "<b>1 of " in page._screens["present"]._foot.object

    asyncio.run(scenario())


def test_play_stops_with_the_outbreak_or_the_season(workspace, monkeypatch):  # noqa: F811
    monkeypatch.setattr(events_screen, "PLAY_SECONDS", 0.001)
    table = lesc.event_catalogue(heat(), 0.9)
    outbreak = table[table.steps > 1].iloc[0]

    async def scenario():
        page = await dashboard(workspace, screen="events", level="0.9")
        screen = page._screens["events"]

        async def played(start):
            start()
            first = page.state.extras["events.date"]
            while screen._player:
                await asyncio.sleep(0.01)
            return first, page.state.extras["events.date"]

        span = str(outbreak.start)[:10], str(outbreak.end)[:10]
        assert await played(lambda: screen._pick(int(outbreak.name))) == span
        assert await played(screen._toggle_play) == span
        screen._typed("2003-08-29")
        assert await played(screen._toggle_play) == ("2003-08-29", "2003-08-31")

    asyncio.run(asyncio.wait_for(scenario(), 120))


def test_the_second_slide_shows_a_step_on_which_the_site_is_extreme(workspace):  # noqa: F811
    field = heat()
    series = field.sel(lon=PARIS[0], lat=PARIS[1])
    is_extreme = series > series.quantile(0.9, method="inverted_cdf")
    table = lesc.event_catalogue(field, 0.9, site=PARIS)
    outbreak = next(one for one in table.itertuples() if not is_extreme.sel(time=one.end))
    days = is_extreme.sel(time=slice(outbreak.start, outbreak.end))
    last = {"events.date": str(outbreak.end)[:10]}

    async def slide(**query):
        state = await settled(await opened(workspace, site="2.5,49", level="0.9", **query))
        return await slide_named("size", state, silent)

    played = asyncio.run(slide(**last, **{"events.event": str(outbreak.Index + 1)}))
    assert played.layers[0].title in [dates.when(day) for day in days.time.values[days.values]]
    assert played.layers[0].outlines and played.story.figures
    calm = asyncio.run(slide(**last)).story
    assert "largest patch" in calm.figures[0].label
    assert f"not in its top 10% on {dates.when(outbreak.end)}" in calm.text


def test_cancelled_is_said_only_over_a_faded_card(workspace):  # noqa: F811
    async def scenario():
        page = await dashboard(workspace, screen="site")
        state = page.state

        async def is_said():
            await settled(state)
            return page._activity.status["cancelled"]

        finished = []
        state.run("coefficients", lambda _: asyncio.sleep(0))
        state.run("advice", lambda _: asyncio.sleep(0), finished.append)
        state.updates.cancel()
        assert await is_said() and finished == [None]
        state.change(screen="bounds")
        assert not await is_said()
        state.change(screen="site")
        assert await is_said()
        state.updates.resume()
        assert not await is_said()

    asyncio.run(scenario())


def test_a_card_leads_with_one_answer_and_folds_the_rest(workspace):  # noqa: F811
    async def scenario():
        state, read = await screen_of(workspace, "maps")
        await settled(state)
        return read("site-numbers").partition("Details")

    shown, _, folded = asyncio.run(scenario())
    answer, caution = shown[shown.index("On the hottest") :].strip().split(". ")
    assert "typically covers" in answer and caution.startswith("Take care: events reach the coast")
    assert "Take care: at some levels" in folded
    assert "11 days in 12 years" in folded and "ranged from" in folded


def test_the_catalogue_says_how_many_outbreaks_are_worth_a_look(workspace):  # noqa: F811
    study, table = lesc.Study(heat()), lesc.event_catalogue(heat())
    count = (table.peak_area >= 0.05 * study.grid.cell_area[study.domain].sum()).sum()

    async def scenario():
        page = await dashboard(workspace, screen="events", **{"events.large": "true"})
        return page._screens["events"]._catalogue

    card = asyncio.run(scenario())
    assert 0 < count < len(table) and len(card._table.rows) == count
    assert f"{count} of {len(table):,} outbreaks are worth a look" in card._title.object


def test_a_long_headline_takes_the_place_of_its_question_as_a_heading():
    heading = "word " * 38 + "ends"
    words = Story("How far does it go?", f"{heading}.", heading=heading).on_slide()
    assert (words.title, words.sentence, words.notes) == (heading, "", ())
