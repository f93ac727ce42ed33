{#
  The share of its rows that each arm of an experiment's sketch has lost, and the variance of that share.

  Rows with no value are counted in their unit's replicate, so the replicates' spread covers both units that lose many
  rows and the noise of a private sketch. Rows with no unit belong to no replicate, and count as independent.
#}
{% macro _sketch_losses(read, keys) -%}
{%- set arm = (keys + ['arm']) | join(', ') -%}
with by_replicate as (
    select
        {{ arm }},
        sum(case when cell = 1 then counter else 0 end) as no_unit,
        sum(case when cell = 3 then counter else 0 end) as no_value,
        sum(case when cell in (0, 3) then counter else 0 end) as with_unit
    from {{ read.cells }}
    where level = 0 and arm is not null
    group by {{ arm }}, replicate
),
with_rate as (
    select
        *,
        (sum(no_value) over (partition by {{ arm }}))
            / greatest(sum(with_unit) over (partition by {{ arm }}), 1) as rate
    from by_replicate
),
by_arm as (
    select
        {{ arm }}, sum(no_unit) as no_unit, sum(no_value) as no_value,
        greatest(sum(no_unit + with_unit), 1) as all_rows,
        sum(power(no_value - rate * with_unit, 2)) as squares
    from with_rate
    group by {{ arm }}
)
select
    {{ arm }}, (no_unit + no_value) / all_rows as lost_share,
    (abs(no_unit) + squares * replicates / (replicates - 1)) / (all_rows * all_rows) as lost_variance
from by_arm cross join {{ read.shape }}
{%- endmacro %}

{# The `contrasts`, with the columns that _has_uneven_loss reads. The variances already allow for clumps. #}
{% macro _with_sketch_losses(contrasts, losses, keys) -%}
select
    contrasts.*,
    abs(treated.lost_share - controls.lost_share) as loss_gap,
    least(treated.lost_share, controls.lost_share, 0.999) as lesser_loss,
    3 * sqrt(treated.lost_variance + controls.lost_variance) as by_chance,
    1 as clump,
    {{ qte_sql._double('nullif(n_treatment, 0)') }} as t_n,
    {{ qte_sql._double('nullif(n_control, 0)') }} as c_n
from {{ qte_sql._nested(contrasts) }} as contrasts
left join {{ losses }} as treated
    on treated.arm = contrasts.arm{{ qte_sql._and_same(keys, 'treated', 'contrasts') }}
left join {{ losses }} as controls
    on controls.arm = contrasts.control_arm{{ qte_sql._and_same(keys, 'controls', 'contrasts') }}
{%- endmacro %}
