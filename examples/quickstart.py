"""Send the Nile flow and a mixed batch through a Pipeline; print each kind, H and sigma."""

from sklearn.pipeline import make_pipeline

from skhurst import AutoHurst
from skhurst.datasets import load_nile, make_fbm, make_fgn
from skhurst.preprocessing import Detrend

series = {
    "Nile flow at Aswan, 100 years": load_nile().data,
    "simulated fGn, H = 0.3": make_fgn(1, 4096, hurst=0.3, random_state=0)[0],
    "simulated fGn, H = 0.8": make_fgn(1, 2000, hurst=0.8, random_state=1)[0],
    "simulated fBm, H = 0.3": make_fbm(1, 4096, hurst=0.3, random_state=2)[0],
    "simulated fBm, H = 0.8": make_fbm(1, 3000, hurst=0.8, random_state=3)[0],
}
pipeline = make_pipeline(Detrend(method="constant"), AutoHurst())
auto = pipeline.fit(list(series.values()))[-1]

print(f"{'series':32}{'kind':6}{'H':>5}{'+-':>6}{'sigma':>9}")
for name, kind, hurst, stderr, sigma in zip(
    series, auto.signal_, auto.hurst_, auto.stderr_, auto.sigma_, strict=True
):
    print(f"{name:32}{kind:6}{hurst:5.2f}{stderr:6.2f}{sigma:9.2f}")
