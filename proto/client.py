"""Reads the next plan of any staircase, and optionally sets a grid limit. It uses only what README.md here says."""

import argparse
import asyncio
import json
import ssl
import time
from pathlib import Path
from typing import Any

import msgpack
import nats

VERSION = 1
STEP_SECONDS = 900


async def main(arguments: argparse.Namespace) -> None:
    options: dict[str, Any] = {"allow_reconnect": False}
    if arguments.login_file:
        options["user"], options["password"] = arguments.login_file.read_text().strip().split(":", 1)
    if arguments.ca_file:
        options["tls"] = ssl.create_default_context(cafile=arguments.ca_file)
    client = await nats.connect(arguments.url, **options)
    prefix = f"warmgrid.{arguments.district}"
    plans = await client.subscribe(f"{prefix}.down.*.*.plan")
    message = await plans.next_msg(timeout=2 * STEP_SECONDS)
    envelope = msgpack.unpackb(message.data)
    if envelope["version"] != VERSION:
        raise SystemExit(f"this client does not know version {envelope['version']}")
    plan, now = envelope["body"], envelope["sent"]
    start = plan["term"]["generation"]["first"] * STEP_SECONDS
    print(json.dumps({"staircase": message.subject.split(".")[4], "start": start, "power_kw": plan["power_kw"]}))
    if arguments.limit_kw is not None:
        # The plan's own time serves as the district's clock, which may be a twin's.
        order = {
            "directive": {"action": "grid_limit", "kw": arguments.limit_kw},
            "expires": now + 60 * arguments.minutes,
        }
        payload = {"version": VERSION, "sent": now, "sequence": time.time_ns(), "body": order}
        await client.publish(f"{prefix}.operator.order", msgpack.packb(payload))
    await client.drain()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("url")
    parser.add_argument("district")
    parser.add_argument("--login-file", type=Path)
    parser.add_argument("--ca-file")
    parser.add_argument("--limit-kw", type=float)
    parser.add_argument("--minutes", type=int, default=120)
    asyncio.run(main(parser.parse_args()))
