"""Sleep stages from the EEG, and their correction by spindles."""

from spindleforge.staging.base import Stager
from spindleforge.staging.correction import SpindleCorrection
from spindleforge.staging.kmeans import KMeansStager
from spindleforge.staging.spectral import SpectralStager
from spindleforge.staging.statistics import sleep_statistics

__all__ = ["KMeansStager", "SpectralStager", "SpindleCorrection", "Stager", "sleep_statistics"]
