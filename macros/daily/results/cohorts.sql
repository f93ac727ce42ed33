{#
  Units differ in when their window closes, and in the phase that they entered in. These say at which step a unit's rows
  begin to count, and with what weight.
#}

{% macro _steps_of_tracks(tables) -%}
select track, tracks.experiment, step, through_day, closed_before, closed_through
from {{ tables.tracks }} as tracks
join {{ tables.result_days }} as days on {{ qte_sql._equal(['experiment', 'metric'], 'days', 'tracks') }}
where step is not null
{%- endmacro %}

{#
  The `rows`, which have a `track`, the `first_step` that has their day, and `closes_on`. Each gains the `step` from
  which it counts, which is NULL while its unit is waiting.
#}
{% macro _from_closing(tables, rows) -%}
{%- if qte_sql._any_metric('window_hours') -%}
select
    unclosed.*,
    case when closes_on is null or closing_step < first_step then first_step else closing_step end as step
from {{ rows }} as unclosed
left join (
    select track, step as closing_step, closed_before, closed_through
    from {{ qte_sql._nested(qte_sql._steps_of_tracks(tables)) | indent(4) }} as steps
    where closed_through is not null
) as closings on closings.track = unclosed.track and closes_on > closed_before and closes_on <= closed_through
{%- else -%}
select *, first_step as step from {{ rows }} as unclosed
{%- endif %}
{%- endmacro %}

{#
  Overlap weights, as for strata, from the units that had entered in each phase by each step. They give an arm and the
  control the same mix of the phases that have both. So each arm makes a `pair` with a copy of the control.
#}
{% macro _phase_weights_step(tables) -%}
{%- set in_phase = 'over (partition by track, step, pair, phase)' -%}
select
    track, step, pair, phase, arm,
    case when count(*) {{ in_phase }} = 2 then 1 / units / (sum(1 / units) {{ in_phase }}) else 0 end as overlap
from (
    select track, step, pair, phase, arm, {{ qte_sql._double('sum(units)') }} as units
    from {{ qte_sql._nested(qte_sql._steps_of_tracks(tables)) | indent(4) }} as steps
    join (
        select splits.experiment, arm as pair, control_arm, min(day) as paired_from
        from {{ tables.splits }} as splits
        join {{ qte_sql._nested(qte_sql._controls(tables)) | indent(8) }} as controls
            on controls.experiment = splits.experiment
        where has_phases and not is_control and units > 0
        group by splits.experiment, arm, control_arm
    ) as pairs on pairs.experiment = steps.experiment and paired_from <= through_day
    join {{ tables.enrolment }} as entered
        on entered.experiment = steps.experiment and entered.day <= through_day and arm in (pair, control_arm)
    where segment_by = 'all' and units > 0
    group by track, step, pair, phase, arm
) as sizes
{%- endmacro %}

{# Running totals by `track`, `step`, `phase` and `arm`, with their `overlap`. Without phases, all are one `pair`. #}
{% macro _with_overlap(tables, totals) -%}
{%- if qte_sql._has_phases(tables) -%}
select totals.*, coalesce(pair, '') as pair, coalesce(overlap, 1) as overlap
from {{ qte_sql._nested(totals) }} as totals
left join {{ tables.phase_weights }} as weights
    on {{ qte_sql._equal(['track', 'step', 'phase', 'arm'], 'weights', 'totals') }}
{%- else -%}
select *, {{ qte_sql._label('') }} as pair, 1 as overlap from {{ qte_sql._nested(totals) }} as totals
{%- endif %}
{%- endmacro %}

{# What, beside the arm, the statistics are kept apart by. A key that no row needs would only slow the sorts. #}
{% macro _statistics_keys(tables) %}
  {{ return(['track', 'step', 'segment'] + ['pair'] * qte_sql._has_phases(tables)) }}
{% endmacro %}

{# Aggregates: the sums of the weights of `n` rows and of `units`, and of their squares. #}
{% macro _weight_totals() -%}
sum(overlap * n) as weight, sum(overlap * overlap * n) as squares,
    sum(overlap * units) as unit_weight, sum(overlap * overlap * units) as unit_squares
{%- endmacro %}

{% macro _weight_columns() %}{{ return(['weight', 'squares', 'unit_weight', 'unit_squares']) }}{% endmacro %}
