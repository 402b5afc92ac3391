"""`mse explore` as its page and other callers meet it."""

import json
import os
import signal
import socket
from contextlib import contextmanager
from dataclasses import replace

import psutil
import pytest

import mse
from procedures import ConstantCatch
from tests.mse.workflows.exploring import meeting
from tests.mse.workflows.exploring.meeting import HOSTILE, Own, candidate, served, weighted_means

STUDY, BASE = meeting.study(), candidate("constant")
GOOD = json.dumps({"baseline": BASE, "candidate": BASE})


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with served(tmp_path_factory.mktemp("explore")) as found:
        yield found


def means_of(rule, **more):
    return weighted_means(mse.run(replace(STUDY, procedures={"rule": rule}), **more), "rule")


def test_it_listens_on_the_loopback_address_only(server):
    sockets = psutil.Process(server.process.pid).net_connections()
    assert [tuple(each.laddr) for each in sockets if each.status == "LISTEN"] == [("127.0.0.1", server.port)]
    assert len(server.token) >= 32


@pytest.mark.parametrize(
    ("path", "body"), [("/", None), ("/answer", GOOD), ("/tune", ""), ("/lines", ""), ("/cancel", "")]
)
def test_no_token_a_foreign_host_and_a_foreign_origin_are_refused(server, path, body):
    with_token, port = f"{path}?token={server.token}", server.port
    refused = [
        (path, {}, "token"),
        (f"{path}?token={server.token[:-1]}", {}, "token"),
        (f"{path}?token=%C3%A9", {}, "token"),
        (with_token, {"Host": f"example.invalid:{port}"}, "own address"),
        (with_token, {"Host": f"127.0.0.1.example.invalid:{port}"}, "own address"),
        (with_token, {"Host": "127.0.0.1"}, "own address"),
        (with_token, {"Origin": "http://example.invalid"}, "own page"),
        (with_token, {"Origin": f"http://127.0.0.1:{port + 1}"}, "own page"),
        (with_token, {"Origin": "null"}, "own page"),
    ]
    for address, headers, reason in refused:
        status, text = server.request(address, body, headers)
        assert status == 403 and reason in text and server.token not in text
    own = {"Host": f"localhost:{port}", "Origin": f"http://localhost:{port}"}
    assert server.request(with_token, body, own)[0] != 403


@pytest.mark.parametrize(
    ("sent", "message"),
    [
        ({"candidate": candidate("own", rate=-1)}, "Fish cannot be put back"),
        ({"candidate": candidate("constant", tac=-1)}, "must be a finite number, at least 0"),
        ({"candidate": candidate("own", table="other.csv")}, "Unknown parameter 'table'"),
        ({"candidate": candidate("own", rate="print(1)")}, "must be a number"),
        ({"candidate": candidate("other.py")}, "Unknown rule"),
        ({"candidate": candidate("own", {"model": 1})}, "Unknown setting"),
        ({"candidate": candidate("own", {"natural_mortality": 2})}, "Unknown setting"),
        ({"candidate": candidate("own", {"under_reporting": 2})}, "under_reporting must be"),
        ({"candidate": candidate("own", {"regime_shift": 0.5, "start": 1990})}, "outside the projection"),
        ({"candidate": candidate("own", {"failures": 10**12})}, "past the limit"),
        ({"candidate": ["own"]}, "needs the label"),
        ({"om": ["fast"]}, "no OM"),
        ({"charts": ["__dict__"]}, "Unknown chart"),
        ({"objectives": [["mean_catch", "label", 1]]}, "Unknown side"),
        ({"fresh": -1}, "whole number"),
        ({"script": "x"}, "not one that the page makes"),
    ],
)
def test_a_bad_value_gets_its_message_and_the_server_lives_on(server, sent, message):
    assert message in server.ask("answer", **{"baseline": BASE, "candidate": BASE} | sent)[1]["error"]
    assert "answer" in server.ask("answer", baseline=BASE, candidate=BASE)[1]


def test_what_is_not_a_question_is_refused(server):
    for body in ("{", "[]", b"\xff", "[" * 100_000):
        assert server.request(f"/answer?token={server.token}", body)[0] == 400
    assert server.request(f"/mine.py?token={server.token}")[0] == 404
    assert server.request(f"/answer?token={server.token}", "", {"Content-Length": "2000000"})[0] == 413


def test_a_port_in_use_is_named(cli):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert f"Port {port} cannot be used" in cli("explore", "bluefin", "--port", port, code=2).stderr


@pytest.mark.skipif(os.name != "posix", reason="Ctrl-C is sent as a signal")
def test_ctrl_c_stops_the_workers_and_prints_what_was_kept(server, tmp_path):
    with served(tmp_path, "--seed", "5") as own:
        assert own.token != server.token
        own.ask("lines", kept=[candidate("constant", tac=65)])
        workers = psutil.Process(own.process.pid).children(recursive=True)
        own.process.send_signal(signal.SIGINT)
        printed = own.process.communicate(timeout=60)[0]
    assert own.process.returncode == 0
    assert "replace(rules['constant'], tac=65)" in printed and "seed=5" in printed
    assert workers and all(each.status() == "zombie" for each in psutil.wait_procs(workers, timeout=5)[1])


@contextmanager
def opened(browser, server):
    """The page, which must raise no error and ask nothing of any other address."""
    page, complaints, requests = browser.new_page(viewport={"width": 1600, "height": 900}), [], []
    page.set_default_timeout(120_000)
    page.on("pageerror", lambda error: complaints.append(error.stack))
    page.on("dialog", lambda dialog: (complaints.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(server.address)
    settle(page)
    yield page
    page.close()
    assert not complaints
    assert all(each.removeprefix("blob:").startswith(f"http://127.0.0.1:{server.port}/") for each in requests)


def settle(page):
    page.wait_for_selector("#answer[aria-busy=false]")


def column(page, position, table="#statistics"):
    settle(page)
    cells = f"rows => rows.map(row => [row.dataset.statistic, row.cells[{position}].dataset.mean])"
    return {name: float(mean) for name, mean in page.eval_on_selector_all(f"{table} tr[data-statistic]", cells)}


def type_in(page, key, value):
    page.fill(f"[data-key='{key}'] input[type=number]", str(value))
    page.keyboard.press("Enter")


def test_moving_a_control_shows_the_numbers_of_a_run(browser, server):
    with opened(browser, server) as page:
        page.focus("[data-key=tac] input[type=range]")
        for _ in range(12):
            page.keyboard.press("ArrowRight")
        before, after = means_of(ConstantCatch(70)), means_of(ConstantCatch(82))
        assert (column(page, 1), column(page, 2)) == (before, after)
        assert column(page, 3) == pytest.approx({name: after[name] - before[name] for name in after})
        assert page.inner_text("[data-statistic='risk_0.4'] .own") == f"{after['risk_0.4']:.0%}"
        assert page.inner_text("#candidate b") == "constant with tac 82"
        assert page.eval_on_selector("#chart-1 .plot", "plot => plot.data.at(-1).y") == [82] * 8
        assert [each.split("\n")[0] for each in page.locator("#objectives td[class]").all_inner_texts()] == [
            "✓ met" if means["risk_0.4"] <= 0.2 else "✗ missed" for means in (before, after)
        ]

        page.click("#pin")
        page.click("#robustness summary")
        type_in(page, "overage", 10)
        over = {
            label: mse.Stressed(getattr(om, "model", om), overage=0.1) for label, om in STUDY.operating_models.items()
        }
        results = mse.run(replace(STUDY, operating_models=over, procedures={"rule": ConstantCatch(82)}))
        assert (column(page, 1), column(page, 2)) == (after, weighted_means(results, "rule"))
        page.select_option("#view", "slow")
        assert column(page, 2) == weighted_means(results, "rule", "slow")
        page.select_option("#rule", HOSTILE)
        settle(page)
        assert page.inner_text("#candidate b").startswith(HOSTILE)


def test_tuning_keeping_confirming_and_saving(browser, server, tmp_path, cli):
    with opened(browser, server) as page:
        page.select_option("#rule", "own")
        page.fill("#add-limit", "66")
        page.click("text=Add objective")
        settle(page)
        page.locator("text=Tune to this objective").nth(1).click()
        page.wait_for_selector("#tuned:has-text('just met')")
        rate = float(page.input_value("[data-key=rate] input[type=number]"))
        shown = column(page, 2)
        assert means_of(Own(rate - 1))["mean_catch"] < 66 <= shown["mean_catch"]
        page.click("#keep")
        page.click("text=Confirm on a fresh seed")
        page.wait_for_selector(".card table")
        page.reload()
        assert column(page, 2, ".card") == means_of(Own(rate), seed=2)
        with page.expect_download() as download:
            page.click("text=Save as a file")
        lines = download.value.path().read_text(encoding="utf-8")
    (tmp_path / "kept.py").write_text(
        f"import sys\nsys.path.append({str(meeting.ROOT)!r})\nfrom {meeting.__name__} import study\n{lines}"
    )
    cli("run", "kept.py", "--no-report")
    with mse.open_results(tmp_path / "results" / "kept") as results:
        assert weighted_means(results, f"own rate={rate:g}") == shown


def test_numbers_that_are_not_those_of_the_controls_are_marked(browser, server):
    with opened(browser, server) as page:
        page.select_option("#rule", "own")
        type_in(page, "rate", -5)
        settle(page)
        assert page.inner_text("#problem").startswith("Fish cannot be put back.")
        assert page.is_disabled("#keep") and page.locator("#answer.stale").count()
        type_in(page, "seconds", 0.02)
        type_in(page, "rate", 5)
        page.wait_for_selector("#working progress[value]")
        page.click("#cancel")
        page.wait_for_selector("#problem:has-text('cancelled')")
        page.click("#reset")
        assert column(page, 2) == means_of(Own())
        assert page.is_hidden("#problem") and page.is_enabled("#keep") and not page.locator("#answer.stale").count()
