<?xml version="1.0"?>
<!-- A small arm with two jaws. Where every joint is at 0, they point down and are open. -->
<robot name="picker">
  <link name="base">
    <inertial>
      <origin xyz="0 0 0.03"/>
      <mass value="2"/>
      <inertia ixx="0.0024" iyy="0.0024" izz="0.0036" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision>
      <origin xyz="0 0 0.03"/>
      <geometry><cylinder radius="0.06" length="0.06"/></geometry>
    </collision>
  </link>

  <joint name="waist" type="continuous">
    <parent link="base"/>
    <child link="turret"/>
    <origin xyz="0 0 0.06"/>
    <axis xyz="0 0 1"/>
    <limit effort="10" velocity="0"/>
    <dynamics damping="0.05"/>
  </joint>

  <link name="turret">
    <inertial>
      <origin xyz="0 0 0.04"/>
      <mass value="0.8"/>
      <inertia ixx="0.0008" iyy="0.0008" izz="0.0008" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision>
      <origin xyz="0 0 0.03"/>
      <geometry><cylinder radius="0.045" length="0.06"/></geometry>
    </collision>
  </link>

  <joint name="shoulder" type="revolute">
    <parent link="turret"/>
    <child link="upper_arm"/>
    <origin xyz="0 0 0.08"/>
    <axis xyz="0 1 0"/>
    <limit lower="-1.5" upper="1.5" effort="20" velocity="0"/>
    <dynamics damping="0.05"/>
  </joint>

  <link name="upper_arm">
    <inertial>
      <origin xyz="0 0 0.09"/>
      <mass value="0.6"/>
      <inertia ixx="0.0028" iyy="0.0028" izz="0.0002" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision>
      <origin xyz="0 0 0.11"/>
      <geometry><box size="0.04 0.04 0.22"/></geometry>
    </collision>
    <collision>
      <origin rpy="1.5707963267949 0 0"/>
      <geometry><cylinder radius="0.03" length="0.06"/></geometry>
    </collision>
  </link>

  <joint name="elbow" type="revolute">
    <parent link="upper_arm"/>
    <child link="forearm"/>
    <origin xyz="0 0 0.22"/>
    <axis xyz="0 1 0"/>
    <limit lower="-1.5" upper="1" effort="10" velocity="0"/>
    <dynamics damping="0.05"/>
  </joint>

  <link name="forearm">
    <inertial>
      <origin xyz="0.13 0 0"/>
      <mass value="0.4"/>
      <inertia ixx="0.0001" iyy="0.003" izz="0.003" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision>
      <origin xyz="0.15 0 0"/>
      <geometry><box size="0.3 0.035 0.035"/></geometry>
    </collision>
    <collision>
      <origin xyz="0 0 0"/>
      <geometry><sphere radius="0.032"/></geometry>
    </collision>
  </link>

  <joint name="wrist" type="revolute">
    <parent link="forearm"/>
    <child link="stem"/>
    <origin xyz="0.3 0 0"/>
    <axis xyz="0 1 0"/>
    <limit lower="-1.5" upper="1.2" effort="5" velocity="0"/>
    <dynamics damping="0.05"/>
  </joint>

  <link name="stem">
    <inertial>
      <origin xyz="0 0 -0.11"/>
      <mass value="0.15"/>
      <inertia ixx="0.0007" iyy="0.0007" izz="3e-05" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision>
      <origin xyz="0 0 -0.11"/>
      <geometry><cylinder radius="0.015" length="0.26"/></geometry>
    </collision>
  </link>

  <joint name="flange" type="fixed">
    <parent link="stem"/>
    <child link="palm"/>
    <origin xyz="0 0 -0.25"/>
  </joint>

  <link name="palm">
    <inertial>
      <origin xyz="0 0 0"/>
      <mass value="0.1"/>
      <inertia ixx="0.00012" iyy="2e-05" izz="0.00013" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision>
      <origin xyz="0 0 0"/>
      <geometry><box size="0.04 0.12 0.024"/></geometry>
    </collision>
  </link>

  <joint name="grip" type="prismatic">
    <parent link="palm"/>
    <child link="left_jaw"/>
    <origin xyz="0 0.04 -0.012"/>
    <axis xyz="0 -1 0"/>
    <limit lower="0" upper="0.034" effort="8" velocity="0"/>
  </joint>

  <link name="left_jaw">
    <inertial>
      <origin xyz="0 0 -0.045"/>
      <mass value="0.03"/>
      <inertia ixx="0.00002" iyy="0.000022" izz="0.0000025" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision>
      <origin xyz="0 0 -0.045"/>
      <geometry><box size="0.03 0.01 0.09"/></geometry>
    </collision>
  </link>

  <joint name="right_grip" type="prismatic">
    <parent link="palm"/>
    <child link="right_jaw"/>
    <origin xyz="0 -0.04 -0.012"/>
    <axis xyz="0 1 0"/>
    <limit lower="0" upper="0.034" effort="8" velocity="0"/>
    <mimic joint="grip"/>
  </joint>

  <link name="right_jaw">
    <inertial>
      <origin xyz="0 0 -0.045"/>
      <mass value="0.03"/>
      <inertia ixx="0.00002" iyy="0.000022" izz="0.0000025" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision>
      <origin xyz="0 0 -0.045"/>
      <geometry><box size="0.03 0.01 0.09"/></geometry>
    </collision>
  </link>
</robot>
