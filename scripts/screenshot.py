#!/usr/bin/env python3
"""Runs cellwarn in a pseudo-terminal and saves a picture of its screen.

The README's picture:  scripts/screenshot.py docs/dashboard.png

It needs pyte and Pillow, and the fonts of Debian's fonts-dejavu-core and fonts-noto-cjk.
"""

import argparse
import fcntl
import os
import pty
import select
import struct
import termios
import time

import pyte
from PIL import Image, ImageDraw, ImageFont

Colour = tuple[int, int, int]

CELL_WIDTH, CELL_HEIGHT, MARGIN = 10, 20, 12
DEJAVU = "/usr/share/fonts/truetype/dejavu/DejaVuSansMono"
CJK = "/usr/share/fonts/opentype/noto/NotoSansCJK-Regular.ttc"
DARK = {"text": "dcdfe4", "paper": "16181d"}
LIGHT = {"text": "202020", "paper": "ffffff"}


class Screen(pyte.Screen):
    """pyte has no faint text, so it is kept as blinking text."""

    def select_graphic_rendition(self, *codes: int, **private: bool) -> None:
        super().select_graphic_rendition(*{(2,): (5,), (22,): (22, 25)}.get(codes, codes))


def run(command: list[str], columns: int, rows: int, seconds: float, keys: str) -> Screen:
    screen = Screen(columns, rows)
    stream = pyte.ByteStream(screen)
    child, terminal = pty.fork()
    if child == 0:
        fcntl.ioctl(0, termios.TIOCSWINSZ, struct.pack("HHHH", rows, columns, 0, 0))
        os.execvpe(command[0], command, os.environ | {"TERM": "xterm-256color"})
    for pause, key in ((seconds, keys), (0.3, "q")):
        end = time.monotonic() + pause
        # A frame that is half written is read to its end.
        while (is_ready := select.select([terminal], [], [], 0.02)[0]) or time.monotonic() < end:
            if is_ready:
                stream.feed(os.read(terminal, 1 << 16))
        os.write(terminal, key.encode())
    os.waitpid(child, 0)
    return screen


def draw_glyph(pen: ImageDraw.ImageDraw, x: int, y: int, glyph: str, font: ImageFont.FreeTypeFont, colour: Colour) -> None:
    """Terminals draw blocks and braille themselves, so that they join up."""
    code = ord(glyph[0])
    if 0x2581 <= code <= 0x2588:
        pen.rectangle((x, y + CELL_HEIGHT * (0x2588 - code) // 8, x + CELL_WIDTH - 1, y + CELL_HEIGHT - 1), colour)
    elif 0x2800 <= code <= 0x28FF:
        for bit, (column, row) in enumerate([(0, 0), (0, 1), (0, 2), (1, 0), (1, 1), (1, 2), (0, 3), (1, 3)]):
            if code >> bit & 1:
                pen.rectangle((x + 5 * column + 1, y + 5 * row + 1, x + 5 * column + 3, y + 5 * row + 3), colour)
    else:
        pen.text((x, y + 16), glyph, colour, font, anchor="ls")


def paint(screen: Screen, theme: dict[str, str]) -> Image.Image:
    def rgb(name: str, default: str) -> Colour:
        red, green, blue = bytes.fromhex(theme[default] if name == "default" else name)
        return red, green, blue

    regular, bold, wide = ImageFont.truetype(f"{DEJAVU}.ttf", 17), ImageFont.truetype(f"{DEJAVU}-Bold.ttf", 17), ImageFont.truetype(CJK, 18)
    image = Image.new("RGB", (screen.columns * CELL_WIDTH + 2 * MARGIN, screen.lines * CELL_HEIGHT + 2 * MARGIN), rgb("default", "paper"))
    pen = ImageDraw.Draw(image)
    for row in range(screen.lines):
        # From the right, so that a wide glyph is drawn over its second cell.
        for column in reversed(range(screen.columns)):
            cell, x, y = screen.buffer[row][column], MARGIN + column * CELL_WIDTH, MARGIN + row * CELL_HEIGHT
            ink, paper = rgb(cell.fg, "text"), rgb(cell.bg, "paper")
            if cell.reverse:
                ink, paper = paper, ink
            if cell.blink:
                ink = ((ink[0] + paper[0]) // 2, (ink[1] + paper[1]) // 2, (ink[2] + paper[2]) // 2)
            pen.rectangle((x, y, x + CELL_WIDTH - 1, y + CELL_HEIGHT - 1), paper)
            if cell.data.strip():
                draw_glyph(pen, x, y, cell.data, wide if ord(cell.data[0]) >= 0x2E80 else bold if cell.bold else regular, ink)
    return image


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("out")
    parser.add_argument("command", nargs="*", default=["target/release/cellwarn", "demo"])
    parser.add_argument("--size", default="124x38")
    parser.add_argument("--seconds", type=float, default=12)
    parser.add_argument("--keys", default="", help="pressed just before the picture is taken")
    parser.add_argument("--light", action="store_true")
    args = parser.parse_intermixed_args()
    columns, rows = map(int, args.size.split("x"))
    paint(run(args.command, columns, rows, args.seconds, args.keys), LIGHT if args.light else DARK).quantize(128).save(args.out, optimize=True)


if __name__ == "__main__":
    main()
