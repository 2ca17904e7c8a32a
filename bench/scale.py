"""One planning cycle over a real nats-server, with a process for each block of 80 apartments. Linux only."""

import asyncio
import datetime
import re
import socket
import subprocess
import tempfile
import time
from pathlib import Path

import nats
from nats.aio.msg import Msg

WARMGRID = str(Path(__file__).resolve().parent.parent / "target/release/warmgrid")


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return int(listener.getsockname()[1])


def peak_mb(process: "subprocess.Popen[bytes]") -> float:
    return int(re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text())[0]) / 1024


async def overhear(url: str, staircases: int) -> list[tuple[float, int]]:
    """The time and size of each message from the first ask to the last plan."""
    client, heard, plans = await nats.connect(url), [], asyncio.Semaphore(0)

    async def note(message: Msg) -> None:
        if message.subject.endswith((".ask", ".answer", ".plan")):
            heard.append((time.monotonic(), len(message.data)))
        if message.subject.endswith(".plan") and b"pump_kw" in message.data:
            plans.release()

    await client.subscribe("warmgrid.rome.*.*.*.*", cb=note)
    for _ in range(staircases):
        await asyncio.wait_for(plans.acquire(), 120)
    await client.close()
    return heard


def measure(blocks: int, folder: Path) -> str:
    text = subprocess.check_output([WARMGRID, "init"], text=True).split("[[blocks]]")[0]
    block = '[[blocks]]\nname = "b{}x"\nstaircases = [{{ template = "standard", count = 5 }}]\n'
    (folder / "site.toml").write_text(text + "".join(map(block.format, range(blocks))))
    bus, modbus, now = free_port(), free_port(), datetime.datetime.now(datetime.UTC)
    pace = [str(folder / "site.toml"), "--speed=1", f"--since={now:%Y-%m-%dT%H:%M:%SZ}", "--from=2025-01-14T04:13:45Z"]
    commands = [
        [str(Path(__file__).resolve().parent.parent / ".tools/nats-server"), "--addr=127.0.0.1", f"--port={bus}"],
        [WARMGRID, "twin", *pace, f"--port={modbus}"],
    ]
    for part in ["--coordinator", *(f"--block=b{number}x" for number in range(blocks))]:
        links = [f"--nats=nats://127.0.0.1:{bus}", f"--twin=127.0.0.1:{modbus}", "--listen=127.0.0.1:0"]
        commands.append([WARMGRID, "run", *pace, part, *links, f"--data={folder}/{part}"])
    processes = []
    try:
        for number, command in enumerate(commands):
            processes.append(subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL))
            time.sleep(2 * (number == 1))
        heard = asyncio.run(overhear(f"nats://127.0.0.1:{bus}", 5 * blocks))
        sizes = [size for _, size in heard]
        traffic = f"{heard[-1][0] - heard[0][0]:.2f} s | {sum(sizes) / 1e6:.1f} MB | {max(sizes) / 1e3:.0f} kB"
        return (
            f"| {5 * blocks} | {traffic} | {peak_mb(processes[2]):.0f} MB | {max(map(peak_mb, processes[3:])):.0f} MB |"
        )
    finally:
        for process in processes:
            process.kill()
            process.wait()


if __name__ == "__main__":
    print("| Staircases | Cycle | Bytes | Largest message | Coordinator's memory | A block's memory |")
    for count in (1, 10, 40):
        with tempfile.TemporaryDirectory() as name:
            print(measure(count, Path(name)), flush=True)
