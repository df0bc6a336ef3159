"""What a command or an experiment of your own can share with nifgym's: options, workers, files and tables.

The option types are annotations for a function in Typer's style. docs/extending.md has an example.
"""

from nifgym._commands.options import ConfigOption, EnvOption, JobsOption, RayOption, SetOption, keywords_from
from nifgym._envs.named_code import refuse_named_code
from nifgym._evaluation.overload import overloaded_share
from nifgym._evaluation.workers import Workers, progress_bar
from nifgym._jit.cache import safely_cached
from nifgym._policies.training_stamp import stamped
from nifgym._results.report import overload_note
from nifgym._results.tables import markdown_table, text_table
from nifgym._simulation.unrest import Unrest
from nifgym._support.errors import check_count, suggestion
from nifgym._support.files import RecordFormat, check_writable, replacing
from nifgym._support.one_thread import one_blas_thread
from nifgym._support.trees import map_leaves
from nifgym._support.versions import versions
from nifgym.wrappers._recorded_rows import rows_policy, rows_record

__all__ = [
    "ConfigOption",
    "EnvOption",
    "JobsOption",
    "RayOption",
    "RecordFormat",
    "SetOption",
    "Unrest",
    "Workers",
    "check_count",
    "check_writable",
    "keywords_from",
    "map_leaves",
    "markdown_table",
    "one_blas_thread",
    "overload_note",
    "overloaded_share",
    "progress_bar",
    "refuse_named_code",
    "replacing",
    "rows_policy",
    "rows_record",
    "safely_cached",
    "stamped",
    "suggestion",
    "text_table",
    "versions",
]
