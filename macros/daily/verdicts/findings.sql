{#
  What each of the present effects comes to. docs/method/verdicts.md has the rules. A metric with a tied quantile gains
  its mean, since such a quantile can stand still while the values shift.
#}
{% macro _findings_step(tables) -%}
{%- set is_tied = "status = 'tied' and statistic = 'quantile' and segment_by = 'all'" -%}
{%- set of_metric = 'over (partition by newest.experiment, newest.metric)' -%}
with estimates as (
    select *
    from (
        select
            newest.*, label, higher_is_better, role, margin, segment_by = 'all' as is_whole,
            coalesce(mean, count(case when {{ is_tied }} then 1 end) {{ of_metric }} > 0) as has_mean,
            -- Zeros alone are what a sum or a count has if no event was found
            per_unit is not null and max(case when statistic = 'mean' then abs(control) + abs(treatment) end)
                {{ of_metric }} = 0 as is_blank
        from {{ qte_sql._nested(qte_sql._effects_of_days(tables, 'is_newest')) | indent(8) }} as newest
        join (select experiment, metric, role, margin, per_unit from {{ tables.tracks }} where segment_by = 'all')
            as goals on {{ qte_sql._equal(['experiment', 'metric'], 'goals', 'newest') }}
        join {{ qte_sql._nested(qte_sql._readings()) | indent(8) }} as readings on readings.metric = newest.metric
    ) as described
    where statistic <> 'mean' or has_mean
),
adjusted as {{ qte_sql._nested(qte_sql._adjusted_query('estimates', ['experiment', 'is_whole'], 'true')) }},
directed as (
    select
        *,
        case when higher_is_better then -ci_upper else ci_lower end as least_harm,
        case when higher_is_better then -ci_lower else ci_upper end as most_harm,
        case when higher_is_better then -rel_ci_lower else rel_ci_upper end as most_rel_harm,
        {{ qte_sql._has_status(qte_sql._statuses_without_proof()) }} or coalesce(is_blank, false) as lacks_proof,
        -- Where all nearby values tie there is no p-value, but the interval is a point
        coalesce(p_adjusted < {{ qte_sql._number(qte_sql._alpha()) }}, status = 'tied' and ci_lower is not null)
            as is_clear,
        coalesce(is_whole and has_mean and status = 'tied' and statistic = 'quantile', false) as leaves_it_to_mean
    from adjusted
),
judged as {{ qte_sql._kept() }} (
    select
        *,
        case
            when lacks_proof or (not is_clear and (p_value is null or effect is null)) then 'unknown'
            when not is_clear then 'unclear'
            when least_harm > 0 then 'worse'
            when most_harm < 0 then 'better'
            else 'unclear'
        end as seen,
        case when margin is not null then not lacks_proof and coalesce(
            (leaves_it_to_mean and most_harm <= 0) or most_harm < 0 or {{ qte_sql._with_hidden_step(
                'most_rel_harm', true, true
            ) | indent(12) }} <= margin,
            false
        ) end as seems_within_margin
    from directed
),
doubts as {{ qte_sql._nested(qte_sql._doubts(tables, 'judged')) }},
doubted as (
    select
        judged.*, coalesce(seems_within_margin and doubts_margin, false) as is_proof_in_doubt,
        -- Segments are not tried one by one, so they share any doubt of the whole
        seen = 'better' and case
            when is_whole then coalesce(doubts_gain, false)
            else count(case when seen = 'better' and doubts_gain then 1 end)
                over (partition by judged.experiment, judged.metric, judged.arm) > 0
        end as is_gain_in_doubt
    from judged
    left join doubts on {{ qte_sql._equal(['experiment', 'metric', 'arm', 'statistic'], 'doubts', 'judged') }}
        and level = coalesce(judged.quantile, judged.threshold, 0) and is_whole
)
select
    {{ qte_sql._leading(qte_sql._effect_columns()) }}
    narrowed_by, p_segments, statistic, threshold, p_adjusted, looks, planned_rows, label, role, higher_is_better,
    margin, {{ qte_sql._text("case when is_gain_in_doubt then 'in_doubt' else seen end") }} as outcome,
    seems_within_margin and not is_proof_in_doubt as is_within_margin,
    is_gain_in_doubt or is_proof_in_doubt as is_in_doubt
from doubted
{%- endmacro %}
