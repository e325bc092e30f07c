"""Which calls only draw or display, so that no result depends on them."""

from pyvarbridge.workflow.port.recording.syntax import (
    ASSIGNMENTS,
    Apply,
    Node,
    Symbol,
    apply,
    assigned_in,
    calls_in,
    function_of,
    nodes_of,
    root_of,
)
from pyvarbridge.workflow.port.translation.calls import evaluate
from pyvarbridge.workflow.port.translation.scope import Frame, Scope
from pyvarbridge.workflow.port.translation.terms import Form, Untranslatable

PACKAGES = set(
    """
    graphics grDevices ggplot2 lattice grid gridExtra cowplot patchwork ggpubr
    ggthemes ggfortify plotly dygraphs corrplot ggcorrplot GGally RColorBrewer viridis
    highcharter TSstudio ragg svglite kableExtra DT gt flextable stargazer texreg
    xtable pander modelsummary huxtable sjPlot
    """.split()
)
FUNCTIONS = set(
    """
    plot plot.ts ts.plot plot.zoo plot.xts autoplot autolayer fanchart plotres tsdiag
    monthplot lag.plot qqnorm qqline qqPlot heatmap biplot tsdisplay ggtsdisplay ggAcf
    ggPacf ggCcf ggseasonplot seasonplot ggsubseriesplot ggmonthplot gglagplot
    chartSeries chart.Correlation plot_time_series tsplot kable include_graphics
    """.split()
)
# These return numbers that a script may use.
_NOT_PICTURES = set(
    "hist boxplot.stats rgb extendrange nclass.Sturges ts_to_prophet xts_to_ts".split()
)
# These set up a picture, and are no plot of their own.
_DECORATIONS = set(
    """
    par layout lines points abline legend title axis text mtext grid box polygon rect
    segments arrows dev.off graphics.off dev.new dev.copy pdf png jpeg tiff svg bmp
    postscript ggsave theme_set qqline
    """.split()
)
# These are plots only where their value is not kept.
_DRAWN_IF_ALONE = set("hist acf pacf Acf Pacf ccf Ccf".split())
PICTURE = Form("picture")


def is_picture(scope: Scope, node: Node) -> bool:
    """Tell whether an expression is a plot or a typeset table."""
    if isinstance(node, Symbol):
        return scope.forms.get(node.name) == PICTURE
    if not isinstance(node, Apply) or node.function in scope.functions:
        return False
    if node.function in ("+", "/", "|", "(", "print", "[[", "$", "list") and node.nodes:
        return is_picture(scope, node.nodes[0])
    if node.function in ("do.call", "with") and len(node.nodes) > 1:
        return any(is_picture(scope, one) for one in node.nodes)
    package = node.package or scope.script.homes.get(node.function, "")
    is_drawn = package in PACKAGES and node.function not in _NOT_PICTURES
    return is_drawn or node.function in FUNCTIONS


def define(scope: Scope, name: str) -> None:
    """Note that a variable holds a picture, which has no value in Python."""
    scope.forget(name)
    scope.forms[name] = PICTURE


def draws(scope: Scope, node: Node) -> bool:
    """Tell whether a plot is made anywhere in some code."""
    return any(is_picture(scope, call) for call in calls_in(node))


def leave_out(scope: Scope, node: Node) -> bool:
    """Deal with a statement that makes a picture. Return False if it is another."""
    is_assigned = function_of(node) in ASSIGNMENTS
    picture = nodes_of(node)[1] if is_assigned else node
    if not is_picture(scope, picture) and function_of(node) not in _DRAWN_IF_ALONE:
        return False
    if is_assigned:
        name = root_of(nodes_of(node)[0])
        is_whole = isinstance(nodes_of(node)[0], Symbol)
        if is_whole or not scope.values.get(scope.name_for(name), True):
            define(scope, name)
    elif (
        function_of(node) not in _DRAWN_IF_ALONE or scope.frame == Frame()
    ) and _translate(scope, picture):
        return True
    for call in calls_in(picture):
        if call.function in ASSIGNMENTS and assigned_in(picture):
            evaluate(scope, call)
    if function_of(picture) not in _DECORATIONS:
        scope.findings.plots_left_out += 1
        scope.remark("A plot or a typeset table is left out here.")
    return True


def _translate(scope: Scope, picture: Node) -> bool:
    """Try the few rules that there are for pictures."""
    block = scope.block or []
    written = len(block)
    try:
        if function_of(picture) in _DRAWN_IF_ALONE:  # Its numbers stand for it.
            picture = apply("print", picture)
        return evaluate(scope, picture).kind == "nothing"
    except Untranslatable:
        del block[written:]
        return False
