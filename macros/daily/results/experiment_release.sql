{# A central release from the models' stored histograms, whose events may be gone. #}
{% macro experiment_release(
  experiment, metric, epsilon=none, max_per_unit=none, arms=none, by=none, segments=none,
  quantiles=qte_sql._default('quantiles')
) %}
  {% if not qte_sql._var('qte_sql__enabled', false) %}
    {% do qte_sql._refuse('experiment_release needs the models; set qte_sql__enabled') %}
  {% endif %}
  {% set privacy = qte_sql._privacy(epsilon, arms, by, segments) %}
  {% set segment_by = (qte_sql._checked_names('by', by) + ['all'])[0] %}
  {% set known = qte_sql._metrics() | selectattr('name', 'eq', metric) | list %}
  {% if not known or segment_by not in ['all'] + qte_sql._assigned_by() + known[0].by %}
    {% do qte_sql._refuse(
      'qte_sql__metrics has no metric "' ~ metric ~ '"' ~ (' with a segment "' ~ segment_by ~ '"' if known else '')
    ) %}
  {% endif %}
  {{ return(qte_sql._noised_subquery(qte_sql._experiment_release_query(
    experiment | string, metric, segment_by, privacy, qte_sql._checked_max_per_unit(max_per_unit),
    qte_sql._number_array(qte_sql._checked_quantiles(quantiles)), qte_sql._segments(by, also='release')
  ))) }}
{% endmacro %}

{% macro _experiment_release_query(experiment, metric, segment_by, privacy, most, quantiles, segments) -%}
{%- set histograms, bins = qte_sql._referred('unit_histograms'), qte_sql._referred('bins') -%}
{%- set made, owner = qte_sql._release_relations(), ['segment_1', 'unit', 'arm'] -%}
{%- do qte_sql._require_bins(bins) -%}
{%- set version = qte_sql._released_version(qte_sql._referred('tracks'), bins, experiment, metric) -%}
{%- set frozen -%}
with qte__frozen as {{ qte_sql._stored_bins(qte_sql._bins_of(bins, metric, version)) }}
select *, {{ qte_sql._double('null') }} as history_grain from qte__frozen
{%- endset -%}
with qte__kept as {{ qte_sql._kept(false) }} (
    select
        -- Under a collation, which of a unit's spellings a piece has is a matter of chance
        min({{ qte_sql._spelling('unit') }}) over (partition by unit) as unit,
        arm, segment as segment_1, bins, cumulative_counts, tally, n, standing is not null as is_left_out
    from {{ histograms }}
    where experiment = {{ qte_sql._string(experiment) }} and metric = {{ qte_sql._string(metric) }}
        and segment_by = {{ qte_sql._string(segment_by) }} and unit is not null and arm is not null
        and coalesce(tally = 'missing_value', true)
        -- By the calendar, since the newest event is some unit's
        and coalesce(closes_on < {{ qte_sql._today() }}, true)
),
{{ made.bins }} as {{ qte_sql._kept() }} {{ qte_sql._nested(qte_sql._public_bins_in_release(frozen)) }},
{{ qte_sql._strata(privacy, 'qte__kept') }},
qte__counted as {{ qte_sql._kept(false) }} (
    -- The rows with no value become a histogram too, so that the stored ones are read once
    select
        {{ qte_sql._leading(owner) }}is_left_out or tally is not null as is_lost, tally is null as has_values,
        case when tally is null then bins else {{ qte_sql._array([qte_sql._bin_number(0)]) }} end as bins,
        case when tally is null then cumulative_counts else {{ qte_sql._array(['cast(n as bigint)']) }} end
            as cumulative_counts
    from qte__kept
    where tally is null or n > 0
),
qte__entries as {{ qte_sql._nested(qte_sql._histogram_entries('qte__counted', owner + ['is_lost', 'has_values'])) }},
qte__sized as (
    -- No value is stored, so a bin's upper edge votes for its rows, and the grain is about a bin's width at the least
    select
        {{ qte_sql._leading(owner) }}bin, through - before as size, is_lost,
        case when has_values then upper_edge end as value
    from qte__entries join {{ made.bins }} using (bin)
),
{{ made.coded }} as {{ qte_sql._nested(qte_sql._coded('qte__sized', privacy, ['bin', 'size', 'value', 'is_lost'])) }},
{{ qte_sql._central_steps(
    made.coded, made.bins, made.strata, privacy, most, quantiles, segments, sized=true,
    protects=qte_sql._protects_unit(qte_sql._released_unit(experiment))
) }}
{%- endmacro %}

{# The column of the experiment's units. A release has no weights, so a ramp is refused. #}
{% macro _released_unit(experiment) %}
  {% set tables = {'experiments': qte_sql._referred('experiments')} %}
  {% if not execute %}{{ return(qte_sql._assignments()[0].unit) }}{% endif %}
  {% set plan = qte_sql._stored_plans(tables).get(experiment) or qte_sql._experiments().get(experiment) %}
  {% if plan and plan.phases | length > 1 %}
    {% do qte_sql._refuse(
      'experiment "' ~ experiment ~ '" has phases, whose arms a release would pool; keep one phase, with its starts_at'
    ) %}
  {% endif %}
  {% set own = 'select unit_kind from @ where experiment = ' ~ qte_sql._string(experiment) %}
  {% for row in qte_sql._peek(tables.experiments, own) if row[0] %}{{ return(qte_sql._identifier(row[0])) }}{% endfor %}
  {{ return(qte_sql._assignments()[0].unit) }}
{% endmacro %}

{#
  The version of the bins that is released, which must have been made without the experiment's rows. An experiment with
  no counts is released like any other, since a refusal would tell none from one unit.
#}
{% macro _released_version(tracks, bins, experiment, name) %}
  {% set metric = qte_sql._metrics() | selectattr('name', 'eq', name) | first %}
  {% if metric.buckets %}
    {% do qte_sql._refuse('the metric "' ~ name ~ '" has buckets, and a release needs each unit\'s counts') %}
  {% endif %}
  {% set own = 'experiment = ' ~ qte_sql._string(experiment) ~ ' and metric = ' ~ qte_sql._string(name) %}
  {% set found = qte_sql._peek(tracks, 'select version, stopped from @ where ' ~ own ~ " and segment_by = 'all'") %}
  {% if found and found[0][1] %}
    {% do qte_sql._refuse(qte_sql._about(experiment, name) ~ ' has stopped: ' ~ found[0][1]) %}
  {% endif %}
  {% set version = found[0][0] | int if found else metric.version %}
  {% if not flags.EMPTY and qte_sql._can_read(bins) %}
    {% set settings = run_query('select settings from ' ~ qte_sql._bins_of(bins, name, version) ~ ' limit 1').rows %}
    {% if not settings or 'public' not in fromjson(settings[0][0]) %}
      {% do qte_sql._refuse(
        'the bins of "' ~ name ~ '" in experiment "' ~ experiment ~ '" were made from its events, and would reveal'
        ~ ' their values; set public_bins on the metric before an experiment starts, or release from the events'
      ) %}
    {% endif %}
  {% endif %}
  {{ return(version) }}
{% endmacro %}
