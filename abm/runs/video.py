"""A run's MP4. Frames stream to ffmpeg, in one part for each checkpoint, so a resumed run has its whole film."""

import errno
import shutil
import subprocess
from pathlib import Path
from typing import Any

import imageio_ffmpeg

from abm.model import Model
from abm.runs.files import PARTIAL, put_in_place
from abm.runs.film import SIZE, Film
from abm.runs.folder import VIDEO, VIDEO_PARTS

FRAMES_PER_SECOND = 25
_FEWEST_FRAMES = 150
_STRETCH = 1000  # After so many frames the film's pace doubles, so that no run's film is endless.


class Video:
    def __init__(self, model: Model[Any], folder: Path) -> None:
        self._model, self._folder, self._parts = model, folder, folder / VIDEO_PARTS
        self._film, self._begun = Film(), model.ticks
        self._encoder: Any = None
        self._parts.mkdir(exist_ok=True)
        for part in self._parts.iterdir():
            if not part.name.endswith(".mp4") or int(part.stem) >= model.ticks:
                part.unlink()
        p = model.parameters
        between = p.ticks_in(model.for_viewing.get("sample_every", p.sample_every))
        self._pace = max(1, min(between, p.total_ticks // _FEWEST_FRAMES))
        if model.ticks == 0:
            self._add_frame()

    def ticks_to_next_frame(self) -> int:
        pace, start = self._pace, 0
        while self._model.ticks >= start + _STRETCH * pace:
            pace, start = 2 * pace, start + _STRETCH * pace
        return pace - (self._model.ticks - start) % pace

    def work(self, ticks: int) -> None:
        """`Model.work`, stopping for a frame when one is due."""
        due = self._model.ticks + self.ticks_to_next_frame()
        self._model.work(min(ticks, due - self._model.ticks))
        if self._model.ticks == due or not self._model.running:
            self._add_frame()

    def end_part(self) -> None:
        if encoder := self._encoder:
            self._encoder = None
            _finish(encoder, self._part_path())
        self._begun = self._model.ticks

    def join(self) -> None:
        """Put the parts together as the finished film. If they are gone, the film shows the end alone."""
        if not self._encoder and not any(self._parts.glob("*.mp4")):
            self._add_frame()
        self.end_part()
        listing = self._parts / "parts.txt"
        listing.write_text("".join(f"file {part.name}\n" for part in sorted(self._parts.glob("*.mp4"))))
        source = ["-f", "concat", "-i", str(listing.absolute()), "-c", "copy", "-movflags", "+faststart"]
        _finish(_ffmpeg(source, self._folder / VIDEO), self._folder / VIDEO)
        shutil.rmtree(self._parts)

    def abandon(self) -> None:
        if self._encoder:
            self._encoder.kill()
            self._encoder.communicate()

    def _add_frame(self) -> None:
        if not self._encoder:
            source = f"-f rawvideo -pix_fmt rgba -s {SIZE[0]}x{SIZE[1]} -r {FRAMES_PER_SECOND} -i -"
            coding = "-c:v libx264 -preset veryfast -bf 0 -crf 23 -pix_fmt yuv420p"
            self._encoder = _ffmpeg(f"{source} {coding}".split(), self._part_path())
        try:
            self._encoder.stdin.write(self._film.frame(self._model).tobytes())
        except BrokenPipeError:
            self.end_part()  # Raises, with ffmpeg's own reason.

    def _part_path(self) -> Path:
        return self._parts / f"{self._begun:016d}.mp4"


def _ffmpeg(words: list[str], path: Path) -> Any:
    command = [imageio_ffmpeg.get_ffmpeg_exe(), "-y", "-v", "error", *words, "-f", "mp4", f"{path.absolute()}{PARTIAL}"]
    # In its own session, or on Windows its own group, Ctrl-C does not reach it, and the part can be finished.
    apart: Any = {"start_new_session": True, "creationflags": getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0)}
    return subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.PIPE, **apart)


def _finish(process: Any, path: Path) -> None:
    _, complaint = process.communicate()
    if process.returncode:
        raise OSError(errno.EIO, " ".join(complaint.decode(errors="replace").split())[-200:], str(path))
    put_in_place(Path(f"{path}{PARTIAL}"), path)
