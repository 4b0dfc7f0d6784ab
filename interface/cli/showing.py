"""One network or one result, for a person to read."""

import math
from typing import Any

import click
import numpy as np

from wattwait.cli.shared import print_pairs
from wattwait.harness.judging.result import Result, headline
from wattwait.models.constraints.allowed import AllowedPowers
from wattwait.models.constraints.diagnosis import Diagnosis, why_infeasible
from wattwait.models.network.network import Network
from wattwait.models.network.success import BuiltInSuccess
from wattwait.models.network.units import to_dbm
from wattwait.models.support.text import name_links, rounded

_MOST_LINKS_SHOWN = 40


def print_result(result: Result, *, per_link: bool = True) -> None:
    print_pairs(headline(result))
    if result.power is None or not per_link:
        return
    with np.errstate(divide="ignore"):
        columns: dict[str, Any] = {"power (W)": result.power, "SINR (dB)": 10 * np.log10(np.asarray(result.sinr))}
    columns |= {"success": result.success, "delay (s/bit)": result.link_delay, "energy (J/bit)": result.link_energy}
    columns |= {} if result.link_regret is None else {"regret": result.link_regret}
    click.echo("\nlink" + "".join(f"{name:>15}" for name in columns))
    for link in range(min(len(result.power), _MOST_LINKS_SHOWN)):
        dropped = "  dropped θ" if result.link_dropped is not None and result.link_dropped[link] else ""
        click.echo(f"{link:>4}" + "".join(f"{values[link]:>15.6g}" for values in columns.values()) + dropped)
    if len(result.power) > _MOST_LINKS_SHOWN:
        click.echo(f"... and {len(result.power) - _MOST_LINKS_SHOWN:,} more. --json and --out give them all.")


def print_check(network: Network, allowed: AllowedPowers, diagnosis: Diagnosis, *, at_given_powers: bool) -> None:
    print_pairs(_understood(network))
    if allowed.links_may_be_off:
        return click.echo("\nThe network is feasible: there is no theta, and the problem needs no stable queues.")
    click.echo(f"\nCan every link {'reach theta' if allowed.has_targets else 'keep a stable queue'}?")
    where = "the given powers" if at_given_powers else "the max-min point" if allowed.stable else "p_max"
    tests = {
        "Lemma 1 (11), sufficient": diagnosis.lemma_1,
        f"online test (13), at {where}": diagnosis.online,
        "exact test (14)-(16)": diagnosis.at_fault,
    }
    rows = [(name, f"fails on {name_links(links)}" if links else "passes") for name, links in tests.items()]
    needed = diagnosis.sufficient_p_max
    rows.append(("highest common theta", rounded(diagnosis.highest_theta, math.floor, 6)))
    enough = "none: interference rules it out"
    if needed is not None:
        enough = f"{rounded(needed, math.ceil, 4)} W ({to_dbm(needed):.1f} dBm)"
    print_pairs([*rows, ("p_max that suffices", enough)])
    click.echo("\nThe network is feasible." if allowed.feasible else f"\n{why_infeasible(allowed)}")


def _understood(network: Network) -> list[tuple[str, str]]:
    def span(values: Any, unit: str = "") -> str:
        low, high = f"{values.min():.4g}", f"{values.max():.4g}"
        return f"{low if low == high else f'{low} to {high}'} {unit}".strip()

    def decibels(values: Any, unit: str = "dB", offset: float = 0.0) -> str:
        positive = values[values > 0]
        ends = np.array([positive.min(), positive.max()]) if positive.size else None
        return "none" if ends is None else span(np.round(10 * np.log10(ends) + offset, 1), unit)

    beta, success = network.interference, network.success
    mates = np.bincount(beta.serving)[beta.serving] > 1
    kind = "your own"
    if isinstance(success, BuiltInSuccess):
        kind = f"{success.kind}, {success.key} {span(success.parameter)}"
    return [
        ("links", f"{network.links:,}" + f", in {len(beta.outer):,} cells" * beta.shares_stations),
        ("direct gain", decibels(network.alpha)),
        ("cross gain", decibels(np.concatenate([beta.outer.ravel(), beta.own[mates]]))),
        ("self-interference", decibels(network.phi)),
        *((key, decibels(getattr(network, key), "dBm", 30)) for key in ("noise", "p_max", "p_circuit")),
        ("SNR at p_max", decibels(network.alpha * network.p_max / network.noise)),
        ("SINR, all at p_max", decibels(network.sinr(network.p_max))),
        ("success", kind),
        ("arrival", span(network.arrival)),
        ("theta", "none" if network.theta is None else span(network.theta)),
        ("rho", span(network.rho, "J/s")),
        ("rate", span(network.rate / 1e6, "Mbit/s")),
        ("inefficiency", span(network.inefficiency)),
    ]
