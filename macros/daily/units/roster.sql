{#
  Each unit's first exposure to each experiment, with its arm then, once for the whole experiment and once for each
  column of `by`. Only the experiments whose assignments have changed are made again.
#}
{% macro _roster_step(tables) -%}
{%- set assignments, id_kind = qte_sql._assignments(), qte_sql._id_kind(tables) -%}
{%- set given_kind = qte_sql._kinds(qte_sql._assignments_table(), [assignments.unit])[0] -%}
{%- set segments, names = qte_sql._assigned_segments(), [] -%}
{%- for name in ['all'] + assignments.by %}{% do names.append(qte_sql._label(name)) %}{% endfor -%}
with changed as {{ qte_sql._kept() }} {{ qte_sql._nested(qte_sql._changed_experiments(tables, 'roster')) }},
assigned as {{ qte_sql._kept(false) }} (
    select
        place, {{ qte_sql._stored_id('unit', given_kind, id_kind) | indent(8) }} as unit,
        arm, {{ qte_sql._leading(segments) }}exposed_at, instant
    from {{ qte_sql._nested(qte_sql._assigned(qte_sql._zone(tables), tables.experiments)) | indent(4) }} as assignments
    left join changed on changed.experiment = assignments.experiment
    where assignments.experiment in (select experiment from changed)
    {%- if id_kind == 'bigint' and given_kind != 'whole' %}
        and {{ qte_sql._ensure_whole_id(given_kind) | indent(8) }}
    {%- endif %}
),
exposures as {{ qte_sql._nested(qte_sql._first_exposures('assigned', segments)) }}
select
    experiment,
    {{ qte_sql._picked('part', names) }} as segment_by,
    unit,
    {{ qte_sql._picked('part', names[:1] + segments) }} as segment,
    arm, is_mixed, exposed_at, instant, cast(exposed_at as date) as day, cast(scrambled as integer) as scrambled,
    made_from
from {{ qte_sql._nested(qte_sql._with_scrambled('exposures')) }} as hashed
left join changed on changed.place = hashed.place
{%- if segments %}
cross join {{ qte_sql._integers(0, segments | length, 'part') }} as parts
{%- endif %}
{%- endmacro %}

{# The experiments that the step `name` has not made from their present assignments, each with a `place`. #}
{% macro _changed_experiments(tables, name) -%}
select experiments.experiment, experiments.made_from, row_number() over (order by experiments.experiment) as place
from {{ tables.experiments }} as experiments
left join (select distinct experiment, made_from from {{ qte_sql._remembered(tables, name) }} as stored) as made
    on made.experiment = experiments.experiment and made.made_from = experiments.made_from
where made.experiment is null
{%- endmacro %}

{# A unit that was ever in another arm `is_mixed`. Only segments need the assignments in order. #}
{% macro _first_exposures(assigned, segments) -%}
{%- set order = (['exposed_at', 'arm'] + segments) | join(' nulls last, ') ~ ' nulls last' -%}
select
    place, unit, min(exposed_at) as exposed_at, min(instant) as instant, min(arm) <> max(arm) as is_mixed,
    {%- for name in segments %}
    max(case when turn = 1 then {{ name }} end) as {{ name }},
    {%- endfor %}
    {{ 'max(case when turn = 1 then arm end)' if segments else 'min(arm)' }} as arm
from (
    select *{% if segments %}, row_number() over (partition by place, unit order by {{ order }}) as turn{% endif %}
    from {{ assigned }}
    where unit is not null
) as in_order
group by place, unit
{%- endmacro %}

{% macro _ensure_whole_id(kind) %}
  {% set is_blank = qte_sql._trimmed_text(qte_sql._text('unit')) ~ ' is null' %}
  {{ return(qte_sql._ensure(is_blank ~ ' or ' ~ qte_sql._stored_id('unit', kind, 'bigint') ~ ' is not null', [
    "'the units were counted as whole numbers, and an id in the assignments is now other text. '",
    "'Give the experiments with such ids a dbt project or a schema of their own'"
  ])) }}
{% endmacro %}

{# The rows of the roster, or of the enrolment, that were made from other assignments than the present ones. #}
{% macro _is_outdated(tables) -%}
not exists (
    select 1 from {{ tables.experiments }} as other
    where other.experiment = stored.experiment and other.made_from = stored.made_from
)
{%- endmacro %}
