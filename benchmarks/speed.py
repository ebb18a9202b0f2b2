"""Prints how fast the methods are, as ratios to BART, scikit-image's TV and the FFT."""

from importlib.util import find_spec

import sigpy_peer
from bart_peer import TYPICAL, pics
from cases import COILS, blind, cases
from scipy import fft
from skimage.restoration import denoise_tv_chambolle
from tables import median_seconds, print_table

import napari_jhbl as jhbl
from napari_jhbl.sampling.transform import zero_filled


def row(name: str, simulated: jhbl.Measurements) -> list[str]:
    data, images = blind(simulated), zero_filled(simulated)
    joint = median_seconds(lambda: jhbl.recover(data), 9)
    round_trip = median_seconds(lambda: fft.ifft2(fft.fft2(data.kspace)), 21)
    bart = min(pics(simulated, TYPICAL, threads)[1] for threads in (1, 2))
    denoiser = median_seconds(lambda: denoise_tv_chambolle(images, simulated.sigma))
    ratios = [bart / joint, denoiser / joint, joint / round_trip]
    if data.coils == 1:
        edges = median_seconds(lambda: jhbl.recover(data, "refined", reconstruct=False), 9)
        ratios.append(edges / round_trip)
    cells = [f"{x:.{1 if x < 10 else 0}f}" for x in ratios] + [""] * (data.coils > 1)
    return [name, f"{1000 * joint:.0f} ms", *cells]


def times_sigpy(simulated: jhbl.Measurements) -> float:
    peer = sigpy_peer.total_variation(simulated, sigpy_peer.TYPICAL)[1]
    return peer / median_seconds(lambda: jhbl.recover(blind(simulated)))


if __name__ == "__main__":
    header = ["Case", "`joint`", "BART / `joint`", "TV / `joint`", "`joint` / FFT", "Edges / FFT"]
    print_table(header, (row(*case) for case in cases().items()))
    if find_spec("sigpy"):
        print(f"SigPy / `joint` on {COILS}: {times_sigpy(cases()[COILS]):.0f}")
