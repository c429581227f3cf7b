"""`ccfl remove`."""

from .files import MAIN, PACKAGE, STAGED, has_users_main, stop_and_prepare
from .link import Link
from .progress import Progress

# Each has a .json file, and may have copies that were set aside, such as .json.old1
_DATA = ("ccfl_board", "ccfl_tuning", "ccfl_faults", "ccfl_lamps")


def _remove(link: Link, with_data: bool) -> list[str]:
    stop_and_prepare(link)
    users_main, found = has_users_main(link), link.value(f"exists('{PACKAGE}')")
    if not users_main:
        link.run(f"wipe('{MAIN}')")
    # The rename takes the whole package away at once, so no half of it can ever start.
    link.run(f"wipe('{PACKAGE}.old')")
    link.run(f"exists('{PACKAGE}') and os.rename('{PACKAGE}', '{PACKAGE}.old')")
    link.run(f"for p in {[*STAGED, PACKAGE + '.old']}: wipe(p)")
    said = [f"Removed the firmware from {link.device}. The lamp is off."]
    if not found:
        said = [f"The firmware was not installed on {link.device}."]
    data = [name for name in link.value("os.listdir('/')") if name.partition(".json")[0] in _DATA]
    if data and with_data:
        link.run(f"for p in {data}: wipe('/' + p)")
        said.append(f"Deleted {', '.join(data)}.")
    elif data:
        said.append(f"Your data is kept: {', '.join(data)}. `ccfl remove --all` deletes it too.")
    if users_main:
        said.append("Your own main.py is kept. It will fail if it still imports ccfl.")
    return said


def remove(port: str | None, with_data: bool) -> None:
    with Progress() as progress:
        progress.step("Connecting to the Pico")
        with Link(port) as link:
            progress.step("Removing")
            progress.say("\n".join(_remove(link, with_data)))
