"""The few kinds of panel that the dashboards are made of."""

from collections.abc import Mapping
from typing import Any

from grafana_foundation_sdk.builders import common, dashboard, geomap, prometheus, stat, statetimeline, timeseries
from grafana_foundation_sdk.models import common as options
from grafana_foundation_sdk.models import dashboard as models
from grafana_foundation_sdk.models.geomap import TooltipMode
from grafana_foundation_sdk.models.prometheus import PromQueryFormat

SOURCE = models.DataSourceRef(type_val="prometheus", uid="${datasource}")
STATUS_COLOURS = {"measured": "blue", "filled": "orange", "forecast": "purple", "replaced": "red", "missing": "gray"}

Queries = Mapping[str, str]  # PromQL by legend


def board(uid: str, title: str, description: str) -> dashboard.Dashboard:
    siblings = dashboard.DashboardLink("airfill").type(models.DashboardLinkType.DASHBOARDS).tags(["airfill"])
    return (
        dashboard.Dashboard(title)
        .uid(uid)
        .description(description)
        .tags(["airfill"])
        .link(siblings.keep_time(True).include_vars(True))
        .time("now-1h", "now")
        .refresh("10s")
        .tooltip(models.DashboardCursorSync.CROSSHAIR)
        .with_variable(dashboard.DatasourceVariable("datasource").label("Prometheus").type("prometheus"))
        .with_variable(variable("network", "airfill_task_owned"))
    )


def with_rows(builder: dashboard.Dashboard, rows: Mapping[str, list[Any]]) -> dashboard.Dashboard:
    for title, panels in rows.items():
        builder.with_row(dashboard.Row(title))
        for panel in panels:
            builder.with_panel(panel)
    return builder


def variable(label: str, series: str) -> dashboard.QueryVariable:
    return (
        dashboard.QueryVariable(label)
        .label(label.capitalize())
        .datasource(SOURCE)
        .query(f"label_values({series}, {label})")
        .refresh(models.VariableRefresh.ON_TIME_RANGE_CHANGED)
        .sort(models.VariableSort.ALPHABETICAL_ASC)
    )


def number(title: str, description: str, query: str, unit: str = "short", **colours: float | None) -> stat.Panel:
    """One current figure. Each of `colours` starts at its value, the first at None."""
    steps = [models.Threshold(value, colour) for colour, value in (colours or {"text": None}).items()]
    return (
        _begin(stat.Panel(), title, description, span=4, height=4)
        .with_target(_query(query, "A").instant())
        .unit(unit)
        .thresholds(dashboard.ThresholdsConfig().mode(models.ThresholdsMode.ABSOLUTE).steps(steps))
        .reduce_options(common.ReduceDataOptions().calcs(["lastNotNull"]))
        .graph_mode(options.BigValueGraphMode.NONE)
    )


def lines(title: str, description: str, queries: Queries, unit: str = "short", span: int = 8) -> timeseries.Panel:
    panel = (
        _begin(timeseries.Panel(), title, description, span, height=8)
        .unit(unit)
        .legend(_legend())
        .tooltip(common.VizTooltipOptions().mode(options.TooltipDisplayMode.MULTI))
        .color_scheme(dashboard.FieldColor().mode(models.FieldColorModeId.PALETTE_CLASSIC))
    )
    for letter, (legend, query) in zip("ABCDEFGH", queries.items(), strict=False):
        panel.with_target(_query(query, letter).legend_format(legend).range())
    return panel


def stack(title: str, description: str, queries: Queries, unit: str = "short", span: int = 8) -> timeseries.Panel:
    stacking = common.StackingConfig().mode(options.StackingMode.NORMAL)
    return lines(title, description, queries, unit, span).stacking(stacking).fill_opacity(50).min(0)


def styled(panel: timeseries.Panel, series: str, colour: str, **custom: object) -> timeseries.Panel:
    properties = [models.DynamicConfigValue(f"custom.{name}", value) for name, value in custom.items()]
    fixed = models.DynamicConfigValue("color", {"mode": "fixed", "fixedColor": colour})
    return panel.override_by_name(series, [fixed, *properties])


def timeline(title: str, description: str, legend: str, query: str, states: Mapping[int, tuple[str, str]]) -> Any:
    """A row for each series. `states` gives each value's name and colour."""
    names = {str(value): models.ValueMappingResult(name, colour) for value, (name, colour) in states.items()}
    return (
        _begin(statetimeline.Panel(), title, description, span=12, height=8)
        .with_target(_query(query, "A").legend_format(legend).range())
        .mappings([models.ValueMap(names)])
        .color_scheme(dashboard.FieldColor().mode(models.FieldColorModeId.FIXED))
        .merge_values(True)
        .show_value(options.VisibilityMode.NEVER)
        .legend(_legend())
    )


def station_map(title: str, description: str, columns: Queries) -> geomap.Panel:
    """Markers from queries by station: `latitude`, `longitude`, `status`, and the `value` that colours them."""
    place = common.FrameGeometrySource().mode(options.FrameGeometrySourceMode.COORDS)
    style = {"color": {"field": "value"}, "size": {"fixed": 9}, "opacity": 0.9}
    markers = (
        common.MapLayerOptions()
        .type("markers")
        .name("Stations")
        .location(place.latitude("latitude").longitude("longitude"))
        .config({"style": style, "showLegend": True})
        .tooltip(True)
    )
    # Grafana names a query's column after its id.
    renaming = {"excludeByName": {"Time": True}, "renameByName": {f"Value #{name}": name for name in columns}}
    statuses = {str(code): models.ValueMappingResult(name) for code, name in enumerate(STATUS_COLOURS)}
    panel = (
        _begin(geomap.Panel(), title, description, span=12, height=12)
        .with_transformation(models.DataTransformerConfig("merge", options={}))
        .with_transformation(models.DataTransformerConfig("organize", options=renaming))
        .override_by_name("status", [models.DynamicConfigValue("mappings", [models.ValueMap(statuses)])])
        .color_scheme(dashboard.FieldColor().mode(models.FieldColorModeId.CONTINUOUS_BL_YL_RD))
        .view(geomap.MapViewConfig().id("fit").all_layers(True).padding(10).zoom(14))
        .basemap(common.MapLayerOptions().type("default").name("Map"))
        .controls(geomap.ControlsOptions().show_zoom(True).show_attribution(True))
        .tooltip(geomap.TooltipOptions().mode(TooltipMode.DETAILS))
        .layers([markers])
    )
    for name, query in columns.items():
        panel.with_target(_query(query, name).instant().format(PromQueryFormat.TABLE))
    return panel


def _begin(panel: Any, title: str, description: str, span: int, height: int) -> Any:
    return panel.title(title).description(description).datasource(SOURCE).span(span).height(height)


def _query(expression: str, name: str) -> prometheus.Dataquery:
    return prometheus.Dataquery().expr(expression).ref_id(name).datasource(SOURCE)


def _legend() -> common.VizLegendOptions:
    legend = common.VizLegendOptions().show_legend(True).display_mode(options.LegendDisplayMode.LIST)
    return legend.placement(options.LegendPlacement.BOTTOM)
