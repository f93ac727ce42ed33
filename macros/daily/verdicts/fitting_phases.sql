{# The `phases` that would fit each experiment whose split has changed, as YAML. #}
{% macro _fitting_phases(tables, plans) -%}
{%- set backslash, quote = qte_sql._string('\\'), qte_sql._string('"') -%}
{%- set label = 'replace(replace(arm, ' ~ backslash ~ ', ' ~ qte_sql._string('\\\\') ~ '), ' ~ quote ~ ', '
  ~ qte_sql._string('\\"') ~ ')' -%}
with runs as (
    select
        experiment, phase, arm, units,
        coalesce(
            max(case when is_turn then {{ qte_sql._text('day') }} end)
                over (partition by experiment, phase, arm order by day rows unbounded preceding),
            starts_at, {{ qte_sql._text('min(day) over (partition by experiment, phase)') }}
        ) as begins
    from (
        select splits.*, starts_at
        from {{ tables.splits }} as splits
        left join {{ qte_sql._nested(qte_sql._phase_starts(plans)) | indent(8) }} as declared
            on {{ qte_sql._equal(['experiment', 'phase'], 'declared', 'splits') }}
        where changed_on is not null
    ) as changed
),
shares as (
    select
        experiment, begins, arm, sum(sum(units)) over (partition by experiment, begins) as all_units,
        100 * {{ qte_sql._double('sum(units)') }} / sum(sum(units)) over (partition by experiment, begins) as observed
    from runs
    group by experiment, begins, arm
),
rounded as (
    select
        *,
        -- A round share, if chance explains the difference
        case
            {%- for step in [10, 5, 1] %}
            {%- set near = step ~ ' * round(observed / ' ~ step ~ ')' %}
            when power(observed - {{ near }}, 2) * all_units < 6 * {{ near }} * (100 - {{ near }}) then {{ near }}
            {%- endfor %}
            else greatest(round(100 * observed) / 100, 0.01)
        end as share,
        power(observed - 100 / arms, 2) * all_units < 6 * 100 / arms * (100 - 100 / arms) as fits_even
    from (
        select *, {{ qte_sql._double('count(*) over (partition by experiment, begins)') }} as arms
        from shares
        where observed > 0
    ) as counted
),
by_phase as (
    select experiment, begins, count(case when not fits_even then 1 end) = 0 as is_even, {{ qte_sql._sorted_array(
        qte_sql._concat([quote, label, qte_sql._string('": '), qte_sql._short_text('share')])
    ) | indent(4) }} as arms
    from rounded
    group by experiment, begins
),
by_experiment as (
    select experiment, {{ qte_sql._sorted_array(qte_sql._concat([
        qte_sql._string('{starts_at: "'), 'begins', qte_sql._string('", split: '), 'split', "'}'"
    ])) }} as entries
    from (
        select
            experiment, begins,
            case when is_even then 'even'
                else {{ qte_sql._concat(["'{'", qte_sql._joined('arms'), "'}'"]) }} end as split
        from by_phase
    ) as worded
    group by experiment
)
select experiment, {{ qte_sql._joined('entries') }} as phases from by_experiment
{%- endmacro %}
