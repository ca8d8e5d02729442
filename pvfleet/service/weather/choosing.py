"""Opting sites in to a weather service, and out again. It sends nothing."""

from pvfleet.connectors.weather import SERVICES
from pvfleet.connectors.weather.service import WeatherService
from pvfleet.errors import InputError
from pvfleet.messages import format_count, format_list
from pvfleet.physics.sites import SITE_GRID_DEG
from pvfleet.service.names import snapshot_with_names
from pvfleet.service.workspace import Workspace
from pvfleet.store.readings import fetched_weather, weather_sites

NO_SERVICE = "none"


def use(workspace: Workspace, name: str, site: str | None, *, anonymous: bool) -> list[str]:
    """Make a site, or with None every site, use the service called `name`, or "none".

    Returns the notes to show: what changed, and what will be sent to whom under what terms.
    """
    if name != NO_SERVICE and name not in SERVICES:
        choices = format_list([*SERVICES, NO_SERVICE], "or", quoted=False)
        raise InputError(f"There is no weather service {name!r}. Use {choices}.")
    service = SERVICES[name](workspace.settings) if name in SERVICES else None
    # Before anything is stored, since it checks the address.
    notes = _disclosure(service) if service else []
    with snapshot_with_names(workspace, anonymous=anonymous) as (transaction, names):
        key = None if site is None else names.find(site, None)[0].key
        listed = [each for each in weather_sites.every(transaction) if key in (None, each.key)]
        chosen = [each for each in listed if each.position or not service]
        unplaced = [
            names.display_name(each.key) for each in listed if service and not each.position
        ]
        subject = f"Site {names.display_name(key)}" if key else format_count(len(chosen), "site")
    if unplaced:
        notes.append(
            f"No position is known for {format_list(unplaced, quoted=not anonymous)}. Register "
            "latitude and longitude, then opt in."
        )
    if not chosen:
        raise InputError(notes[-1] if unplaced else "There is no site yet. Register a sheet first.")

    with workspace.database.transaction() as transaction:
        if service:
            weather_sites.describe_service(transaction, service.name, service.credit)
        ids = [each.id for each in chosen]
        changed = weather_sites.choose(transaction, ids, service.name if service else None)
        fetched_weather.remove_unused(transaction)

    summary = f"{subject} will use {service.title if service else 'no fetched weather'}."
    if not changed:
        summary += " That is no change."
    if dropped := sum(each.id in changed and each.service is not None for each in chosen):
        summary += (
            f" The weather fetched so far is dropped for {format_count(dropped, 'site')}, whose "
            "results change at the next recompute."
        )
    if service and key is None:
        summary += " A site that is registered later is not opted in."
    return [summary, *notes]


def _disclosure(service: WeatherService) -> list[str]:
    return [
        f"`pvfleet weather fetch` and each night of `serve` will send {service.host} a site's "
        f"position, rounded to {SITE_GRID_DEG}°, and the months that its record spans. The host "
        "also sees this machine's IP address. No name or reading is sent.",
        f"Terms of {service.title}: {service.terms}",
        f"Wherever you show its data, add: {service.credit.text}, {service.credit.url}",
    ]
