{# Effects, and the rows that they lack. #}

{% macro _pipeline_effects(statistics, histograms) %}
  {{ return(qte_sql._effects_of_experiments(
    statistics, ['experiment', 'metric', 'segment_by', 'segment'], qte_sql._reading_of(histograms).experiments,
    qte_sql._has_earlier_rows(), tests_segments=qte_sql._assignments().by | length > 0
  )) }}
{% endmacro %}

{# Each experiment has its own arms and control. A control that is named but absent gives `missing_arm`,
   and arms that leave the control in doubt give `unclear_arms`. #}
{% macro _effects_of_experiments(statistics, keys, experiments, before=false, tests_segments=false) -%}
{#- The models take earlier rows only from before each exposure, so a difference in them is just what to adjust for. -#}
{%- set inference = dict(
  qte_sql._inference(none, before=before, **qte_sql._reading_options()),
  knows_times=true, control=qte_sql._named_controls(experiments)
) -%}
{%- set intervals = qte_sql._apart(qte_sql._binned_intervals(statistics, keys, inference)) -%}
{%- set columns = qte_sql._columns('effects') + qte_sql._added_results(keys, inference) -%}
{%- set contrasts = qte_sql._contrasts('all_intervals', keys, inference, within=['experiment']) -%}
with all_intervals as {{ qte_sql._kept() }} {{ qte_sql._nested(intervals) }}
select {{ qte_sql._leading(keys) }}control_arm, {{ columns | join(', ') }}{{ ', p_segments' if tests_segments }}
from {{ qte_sql._nested(qte_sql._across_assigned_segments(contrasts, inference) if tests_segments else contrasts) }}
    as effects
order by {{ qte_sql._leading(keys) }}arm, quantile
{%- endmacro %}

{# Segments of the assignments share no unit. How those of the events do is not stored, so they get no test. #}
{% macro _across_assigned_segments(contrasts, inference) -%}
{%- set names = [] -%}
{%- for name in qte_sql._assignments().by %}{% do names.append(qte_sql._string(name)) %}{% endfor -%}
with unshared as {{ qte_sql._kept() }} (
    select
        *
        {%- for name in qte_sql._sharing_columns() %}{% for arm in ['c', 't'] %},
        case when segment_by in ({{ names | join(', ') }}) then {{ qte_sql._double(0) }} end as {{ arm }}_{{ name }}
        {%- endfor %}{% endfor %}
    from {{ qte_sql._nested(qte_sql._apart(contrasts)) | indent(4) }} as contrasts
)
select * from {{ qte_sql._nested(
    qte_sql._with_segment_test('unshared', ['experiment', 'metric', 'segment_by', 'quantile'], inference)
) }} as tested
{%- endmacro %}

{% macro _named_controls(experiments) -%}
case
    {%- for name, experiment in experiments.items() if experiment.control is not none %}
    when experiment = {{ qte_sql._string(name) }} then {{ qte_sql._string(experiment.control) }}
    {%- endfor %}
    when false then ''
end
{%- endmacro %}

{% macro _pipeline_left_out(statistics, histograms) -%}
{%- set reading, rows = qte_sql._reading_of(histograms), [] -%}
{%- for track in reading.tracks if track.segment_by == 'all' %}
  {%- for reason, n in {'late_rows': qte_sql._days_total(track, 'late'), 'deleted_rows': track.deleted, 'bad_time': track.undated}.items() if n %}
    {%- do rows.append(dict(track, reason=reason, n=n)) %}
  {%- endfor %}
  {%- do rows.extend([dict(track, reason='missing_days')] if track.has_gap else []) %}
{%- endfor %}
{%- for track in reading.stopped if track.segment_by == 'all' %}
  {%- do rows.append(dict(track, reason='changed_settings', n=qte_sql._days_total(track, 'counted') or none)) %}
{%- endfor -%}
{%- set of_arms -%}
select experiment, metric, left_out as reason, arm, sum(n) as n, sum(units) as units
from {{ statistics }}
where segment_by = 'all' and left_out <> 'before'
group by experiment, metric, left_out, arm
{%- endset -%}
{{ qte_sql._left_out_totals(of_arms, ['experiment', 'metric', 'reason']) }}
union all
{{ qte_sql._listed(rows, {'experiment': 'text', 'metric': 'text', 'reason': 'text', 'n': 'bigint', 'units': 'bigint',
    'by_arm': 'text'}) }}
{%- endmacro %}

{% macro _days_total(track, name) %}{{ return(track.days.values() | sum(attribute=name)) }}{% endmacro %}
