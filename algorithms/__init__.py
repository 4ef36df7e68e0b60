"""One file per algorithm. Each imports its heavy modules when it runs, so that QGIS starts fast."""

from .accumulate import Accumulate
from .buildstudy import BuildStudy
from .catchmentattributes import CatchmentAttributes
from .characteristicscales import CharacteristicScales
from .comparemethods import CompareMethods
from .crossvalidate import CrossValidate
from .crossvalidateseries import CrossValidateSeries
from .delineate import Delineate
from .denest import Denest
from .disaggregate import Disaggregate
from .durationcurves import DurationCurves
from .exampledata import ExampleData
from .fillgaps import FillGaps
from .fitvariogram import FitVariogram
from .floodfrequency import FloodFrequency
from .flowstatistics import FlowStatistics
from .nextgauge import NextGauge
from .scalebias import ScaleBias
from .simulate import Simulate
from .sitereport import SiteReport
from .spacetimevariogram import SpaceTimeVariogram
from .timeseries import TimeSeries
from .topkriging import TopKriging
from .topreml import TopReml
from .upstreamcatchments import UpstreamCatchments

ALGORITHMS = (
    TopKriging,
    FitVariogram,
    CrossValidate,
    Denest,
    ExampleData,
    Disaggregate,
    Accumulate,
    Delineate,
    UpstreamCatchments,
    FlowStatistics,
    TopReml,
    CompareMethods,
    SpaceTimeVariogram,
    TimeSeries,
    CrossValidateSeries,
    FillGaps,
    DurationCurves,
    ScaleBias,
    CharacteristicScales,
    Simulate,
    NextGauge,
    CatchmentAttributes,
    FloodFrequency,
    BuildStudy,
    SiteReport,
)
